import { afterEach, expect, test, vi } from 'vitest';

afterEach(() => vi.unstubAllGlobals());

test('without TextEncoder and TextDecoder, as under jsdom, text gives the same bytes', async () => {
  const texts = [
    '',
    'plain',
    '\ufeffgr\u00fc\u00dfe 100% \u4e16\u754c \u{1f600}',
    'lone \ud800 half',
    '\u00e9'.repeat(9000),
  ];
  vi.stubGlobal('TextEncoder', undefined);
  vi.stubGlobal('TextDecoder', undefined);
  const { ByteWriter, fromUtf8, utf8 } = await import('../../src/platform/byte-writer.js');
  for (const text of texts) {
    const out = new ByteWriter();
    out.text(text);
    expect(Buffer.from(out.view())).toEqual(Buffer.from(text));
    expect(fromUtf8(utf8(text))).toBe(Buffer.from(text).toString());
  }
  expect(fromUtf8(Uint8Array.of(0x61, 0xe4, 0xb8))).toBe('a\ufffd');
});
