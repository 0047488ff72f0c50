import { isNumeric, withoutTrailingZeros } from '../../support/exact-number';
import { isPlainObject } from '../../support/objects';
import type { Assumptions } from '../types';
import { midnightOf, timeOnClock } from './iso-date';
import { unwrapExtended } from './primitives';
import { instantsAt, isTimeZone, parseOffset } from './time-zone';

/** A moment, with the digits below a millisecond that a Date has no room for. `time` may be NaN. */
export interface Instant {
  time: number;
  finerDigits: string;
}

/** An instant, or the reason why the value could mean several. */
export type DateReading = Instant | { doubt: string } | undefined;

type Parts = Partial<Record<string, string>>;

const CLOCK = String.raw`(?<hour>\d\d?):(?<minute>\d\d)(?::(?<second>\d\d)(?:[.,](?<fraction>\d+))?)?`;
const ZONE = String.raw`(?: ?(?<zone>(?:GMT|UTC)?[+-]\d\d(?::?\d\d)?|Z|UTC?|GMT|[ECMP][SD]T))?`;
const TIME = String.raw`(?:(?:T|,? )${CLOCK}(?:\s?(?<half>[AP]M))?${ZONE})?(?: \((?<remark>[^()]*)\))?`;
const WEEKDAY = String.raw`(?:(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)[a-z]*,? )?`;
const NAME = String.raw`(?<monthName>[a-z]{3,9})`;

const ISO = new RegExp(
  String.raw`^(?<year>\d{4}|[+-]\d{6})-(?<month>\d\d)-(?<day>\d\d)(?:T${CLOCK}(?<zone>Z|[+-]\d\d:?\d\d))?$`,
);

const LEGACY_FORMATS = [
  String.raw`(?<year>\d{4})[-/.](?<month>\d\d?)[-/.](?<day>\d\d?)${TIME}`,
  String.raw`(?<year>\d{4})(?<month>\d\d)(?<day>\d\d)T(?<hour>\d\d)(?<minute>\d\d)(?<second>\d\d)${ZONE}`,
  String.raw`(?<first>\d\d?)[-/.](?<next>\d\d?)[-/.](?<year>\d{4})${TIME}`,
  String.raw`${WEEKDAY}(?<day>\d\d?)[ -]${NAME}[ -](?<year>\d{4})${TIME}`,
  String.raw`${WEEKDAY}${NAME} (?<day>\d\d?),? (?<year>\d{4})${TIME}`,
  String.raw`${WEEKDAY}${NAME} {1,2}(?<day>\d\d?) ${CLOCK}${ZONE} (?<year>\d{4})`,
].map((format) => new RegExp(`^${format}$`, 'i'));

const MONTHS = 'january february march april may june july august september october november december'.split(
  ' ',
);
const RFC_2822 = /^(?:\w{3}, )?\d\d? \w{3} \d{4} /;
const RFC_2822_ZONES: Partial<Record<string, number>> = {
  EDT: -4, EST: -5, CDT: -5, CST: -6, MDT: -6, MST: -7, PDT: -7, PST: -8,
}; // prettier-ignore

/** Reads an ISO 8601 date, or a date and time with a zone. */
export function readIsoDate(text: string): DateReading {
  const parts = ISO.exec(text)?.groups;
  return parts && readParts(parts, {});
}

/** Reads the ways in which other programs write dates. It never consults the process's zone or locale. */
export function readLegacyDate(json: unknown, assume: Assumptions): DateReading {
  if (isNumeric(json)) return readAssumedEpoch(String(json), assume.epoch);
  if (isPlainObject(json)) return readDateObject(json, assume);
  if (typeof json !== 'string' || json.length > 100) return undefined;

  const text = json.trim();
  const dotNet = /^\/Date\((-?\d+)(?:[+-]\d{4})?\)\/$/.exec(text)?.[1];
  if (dotNet) return readEpoch(dotNet, 'ms');
  for (const format of [ISO, ...LEGACY_FORMATS]) {
    const parts = format.exec(text)?.groups;
    if (!parts) continue;
    // Outside RFC 2822, which defines them, names such as CST stand for several zones.
    const isVague = /^[ECMP][SD]T$/i.test(parts.zone ?? '') && !RFC_2822.test(text);
    const stated = isVague || (parts.remark && parts.hour && !parts.zone) ? zoneNamed(parts.remark) : null;
    if (stated === undefined) {
      return { doubt: 'the time names a zone that may be one of several; give it an offset in a transform' };
    }
    return stated
      ? readParts({ ...parts, zone: undefined }, { ...assume, timeZone: stated })
      : readParts(parts, assume);
  }
  // Shorter digit strings are as likely to be 2020 or 20200304.
  return /^-?\d{9,}(?:\.\d+)?$/.test(text) ? readAssumedEpoch(text, assume.epoch) : undefined;
}

function readDateObject(json: Record<string, unknown>, assume: Assumptions): DateReading {
  const mongo = unwrapExtended(json, '$date');
  const milliseconds = isNumeric(mongo) ? mongo : unwrapExtended(mongo, '$numberLong');
  if (isNumeric(milliseconds) || typeof milliseconds === 'string') {
    return readEpoch(String(milliseconds), 'ms');
  }
  if (typeof mongo === 'string') return readLegacyDate(mongo, assume);

  const { date, timezone } = json;
  const isPhpDateTime = Object.keys(json).length === 3 && 'timezone_type' in json;
  if (!isPhpDateTime || typeof date !== 'string' || typeof timezone !== 'string') return undefined;
  if (/^(?:[+-]|Z$)/.test(timezone)) return readLegacyDate(date + timezone, {});
  const timeZone = zoneNamed(timezone);
  return timeZone ? readLegacyDate(date, { timeZone }) : undefined;
}

/** The zone that a name stands for, if it is beyond doubt. Intl would also take an abbreviation such as IST. */
function zoneNamed(name = ''): string | undefined {
  if (/^(?:UTC?|GMT|Z|Coordinated Universal Time|Greenwich Mean Time)$/i.test(name)) return 'UTC';
  return name.includes('/') && isTimeZone(name) ? name : undefined;
}

const [YEAR_1800, YEAR_1990, YEAR_2100, YEAR_2200] = [
  Date.UTC(1800, 0),
  Date.UTC(1990, 0),
  Date.UTC(2100, 0),
  Date.UTC(2200, 0),
];

/** A column often mixes units, and a number in the other unit gives a year that nobody meant. */
function readAssumedEpoch(digits: string, unit: Assumptions['epoch']): DateReading {
  const reading = readEpoch(digits, unit);
  if (!reading || 'doubt' in reading) return reading;
  const { time } = reading;
  const looksLikeSeconds = unit === 'ms' && time * 1000 > YEAR_1990 && time * 1000 < YEAR_2100;
  if (time >= YEAR_1800 && time < YEAR_2200 && !looksLikeSeconds) return reading;
  return {
    doubt: `read as assume.epoch says, the number gives an implausible date; convert it in a transform`,
  };
}

function readEpoch(digits: string, unit: Assumptions['epoch']): DateReading {
  const [, sign, whole, fraction = ''] = /^(-?)(\d+)(?:\.(\d+))?$/.exec(digits) ?? [];
  if (whole === undefined) return undefined;
  if (!unit) return { doubt: `a number may count seconds or milliseconds; set assume.epoch to 's' or 'ms'` };
  const shift = unit === 's' ? 3 : 0;
  const finerDigits = withoutTrailingZeros(fraction.slice(shift));
  if (sign && finerDigits) return undefined;
  return { time: Number(sign + whole + fraction.slice(0, shift).padEnd(shift, '0')), finerDigits };
}

function readParts(parts: Parts, assume: Assumptions): DateReading {
  const days = possibleDays(parts, assume.dateOrder);
  if (days.length > 1) {
    return { doubt: `day and month may be either way; set assume.dateOrder to 'dmy' or 'mdy'` };
  }
  const [day = NaN] = days;
  if (parts.hour === undefined) return { time: day, finerDigits: '' };

  const { minute, second = '0', fraction = '', zone } = parts;
  const milliseconds = Number(fraction.slice(0, 3).padEnd(3, '0'));
  const wallTime = day + timeOnClock(hourOf(parts), Number(minute), Number(second)) + milliseconds;
  const finerDigits = withoutTrailingZeros(fraction.slice(3));
  if (zone || Number.isNaN(wallTime)) return { time: wallTime - offsetOf(zone ?? 'Z'), finerDigits };

  if (!assume.timeZone) return { doubt: 'the time names no clear zone; set assume.timeZone' };
  const [time = NaN, repeat] = instantsAt(wallTime, assume.timeZone);
  if (repeat === undefined) return { time, finerDigits };
  return { doubt: 'the clocks in assume.timeZone showed this time twice; give the value an offset' };
}

function possibleDays(
  { year, month, monthName, day, first, next }: Parts,
  order: Assumptions['dateOrder'],
): number[] {
  const monthNumber = monthName
    ? MONTHS.findIndex((name) => name.startsWith(monthName.toLowerCase())) + 1
    : month;
  const orders = { dmy: [next, first], mdy: [first, next] };
  const readings =
    first === undefined ? [[monthNumber, day]] : order ? [orders[order]] : Object.values(orders);
  const times = readings.map(([m, d]) => midnightOf(Number(year), Number(m), Number(d)));
  return [...new Set(times)].filter((time) => !Number.isNaN(time));
}

function hourOf({ hour, half }: Parts): number {
  const shown = Number(hour);
  if (!half) return shown;
  return shown >= 1 && shown <= 12 ? (shown % 12) + (half.toUpperCase() === 'PM' ? 12 : 0) : NaN;
}

function offsetOf(zone: string): number {
  const numeric = /[+-].*/.exec(zone)?.[0];
  return numeric ? parseOffset(numeric) : (RFC_2822_ZONES[zone.toUpperCase()] ?? 0) * 3_600_000;
}
