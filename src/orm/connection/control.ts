import type { Dialect } from '../../dialect/dialect';

/** A statement that starts or ends a transaction or a savepoint. */
export interface Control {
  verb: 'begin' | 'commit' | 'rollback' | 'savepoint' | 'release' | 'rollback to';
  name: string;
  /** Whether another transaction starts as this one ends. */
  chains?: boolean;
}

const LEADING_COMMENTS = /^(?:\s+|\/\*[^]*?\*\/|(?:--|#).*)*/;
const CONTROL =
  /^(?:xa\s+(?=commit|rollback))?(begin|start(?=\s+transaction)|commit|end|rollback|abort|savepoint|release)\b(?!\s+not\s+atomic)(?:\s+(?:work|transaction))?(\s+to\b)?(?:\s+savepoint\b)?\s*["`]?(\w*)/i;
const VERBS: Record<string, Control['verb']> = {
  begin: 'begin',
  start: 'begin',
  commit: 'commit',
  end: 'commit',
  rollback: 'rollback',
  abort: 'rollback',
  savepoint: 'savepoint',
  release: 'release',
};
const COMMITS_FIRST =
  /^(?:(?:create|drop)\s+(?!temporary)|alter|truncate|rename|flush|grant|revoke|(?:lock|analyze|check|optimize|repair)\s+(?:\w+\s+)?tables?\b)/i;

/** TypeORM's events do not say which savepoint ended, and do not fire for statements that are sent as SQL. */
export function controlIn(statement: string, dialect: Dialect | undefined): Control | undefined {
  const sql = statement.replace(LEADING_COMMENTS, '');
  const found = CONTROL.exec(sql);
  if (!found) {
    return dialect?.ddlCommits && COMMITS_FIRST.test(sql) ? { verb: 'commit', name: '' } : undefined;
  }
  const verb = found[2] ? 'rollback to' : VERBS[found[1]?.toLowerCase() ?? ''];
  return verb && { verb, name: found[3]?.toLowerCase() ?? '', chains: /\band\s+chain\b/i.test(sql) };
}
