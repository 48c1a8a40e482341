export const TEST_MESSAGE = 'spanlog doctor test record';

export type Setting = readonly [name: string, value: string];

/** The result of one check. Only a `bad` one makes the command fail. */
export interface Verdict {
  readonly mark: 'good' | 'note' | 'bad';
  readonly text: string;
  readonly advice?: string;
}
