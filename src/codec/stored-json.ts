/** The stored form of one version of a document. */
export interface StoredJson {
  readonly json: unknown;
  readonly hasExactNumbers: boolean;
}

/**
 * Stored JSON without a long number, held as its text and parsed at each use. That costs less than keeping the objects
 * of many rows alive, since the garbage collector would copy them.
 */
export class JsonText implements StoredJson {
  readonly hasExactNumbers = false;

  constructor(private readonly text: string) {}

  get json(): unknown {
    return JSON.parse(this.text) as unknown;
  }
}
