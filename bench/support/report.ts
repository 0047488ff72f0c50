import { readFileSync, writeFileSync } from 'node:fs';
import { OURS, type Result, type Target } from './measure';

const show = (value: number): string => value.toLocaleString('en', { maximumSignificantDigits: 3 });

function verdict({ medians }: Result, { of, to, atMost, atLeast }: Target): string {
  const ratio = medians[of] / medians[to];
  const isMet = ratio <= (atMost ?? Infinity) && ratio >= (atLeast ?? 0);
  const named = (name: string): string => (name === OURS ? '' : `${name.replace(`${OURS}, `, '')}: `);
  const claim = atMost
    ? `${named(of)}${ratio.toFixed(2)}x ${to} (at most ${atMost})`
    : `${named(to)}${ratio.toFixed(2)}x faster than ${of} (at least ${atLeast})`;
  return isMet ? claim : `${claim} **missed**`;
}

function cellsOf(result: Result): string[][] {
  const medians = Object.entries(result.medians).map(
    ([name, value]) => `${name} ${show(value)} ${result.unit}`,
  );
  return [[result.title], medians, result.targets.map((target) => verdict(result, target))];
}

export function toText(result: Result): string {
  const [title, medians, verdicts] = cellsOf(result);
  return [...title, `  ${medians.join(', ')}`, ...verdicts.map((line) => `  -> ${line}`)].join('\n');
}

/** Replaces a suite's table in the docs, between its two markers. */
export function writeTable(file: string, suite: string, results: Result[]): void {
  const rows = results.map(
    (result) =>
      `| ${cellsOf(result)
        .map((lines) => lines.join('<br>'))
        .join(' | ')} |`,
  );
  const table = ['| Work | Medians | Ratio (target) |', '| --- | --- | --- |', ...rows].join('\n');
  const between = new RegExp(`(?<=<!-- ${suite} -->\n).*?(?=<!-- end -->)`, 's');
  writeFileSync(file, readFileSync(file, 'utf8').replace(between, `${table}\n`));
}

/** Draws some results as bars, each on a scale of its own. */
export function writeChart(file: string, results: Result[]): void {
  let y = 4;
  const shapes = results.flatMap(({ title, medians, unit }) => {
    const longest = Math.max(...Object.values(medians));
    const heading = `<text x="12" y="${(y += 28)}" font-weight="bold">${title}</text>`;
    const bars = Object.entries(medians)
      .sort(([, a], [, b]) => a - b)
      .map(([name, value]) => {
        const width = Math.round((value / longest) * 460);
        y += 20;
        return (
          `<text x="150" y="${y}" text-anchor="end">${name}</text>` +
          `<rect x="158" y="${y - 12}" width="${width}" height="15" fill="${name === OURS ? '#0969da' : '#afb8c1'}"/>` +
          `<text x="${164 + width}" y="${y}">${show(value)} ${unit}</text>`
        );
      });
    return [heading, ...bars];
  });
  const open = `<svg xmlns="http://www.w3.org/2000/svg" width="700" height="${y + 16}" font-family="sans-serif" font-size="13" fill="#1f2328">`;
  writeFileSync(
    file,
    [open, '<rect width="100%" height="100%" fill="#fff"/>', ...shapes, '</svg>\n'].join('\n'),
  );
}
