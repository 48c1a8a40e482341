// The command's reading, run in this process, since there are too many cases to start the command for each.
import { vi } from 'vitest';
import { parseArguments } from '../../src/cli/arguments.js';
import { readEntries } from '../../src/cli/input/entries.js';
import { notice } from '../../src/cli/output.js';
import { fieldsOf } from '../../src/cli/records/entry.js';
import { saveFile } from '../support/command.js';

vi.mock('../../src/cli/output.js', async (original) => ({ ...(await original()), notice: vi.fn() }));

export const jsonLines = (records) => records.map((record) => `${JSON.stringify(record)}\n`).join('');

/** The records in files with these contents as `--json` has them, and other lines as text. */
export async function read(contents, ...args) {
  vi.mocked(notice).mockClear();
  const found = [];
  const request = parseArguments([...contents.map((content) => saveFile('app.log', content)), ...args]);
  for await (const entries of readEntries(request)) {
    found.push(...entries.map(({ record, text }) => (record ? fieldsOf(record) : text)));
  }
  return found;
}

/** What the last `read` said on stderr. */
export const notices = () => vi.mocked(notice).mock.calls.map(([text]) => text.replace(/^\S*app\.log/, 'app.log'));
