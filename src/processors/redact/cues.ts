// What a text must hold for a detector to run on it. Most text holds none of these.
// They fill the scanner's bits. A further one shares another's, so both detectors then run more often.
import type { Cue } from '../../record/capture/scanner.js';

const DIGIT = '0123456789';
const BEYOND_HEX = 'ghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ';

/** Sixteen of these in a row are the cue `'run'`, which serves all tokens. */
export const RUN_CHARACTERS: string = `${DIGIT}abcdef${BEYOND_HEX}_-+~`;

/** Beside a run, this tells a token from a UUID, a trace id or a hash. */
export const NOT_HEX: Cue = [BEYOND_HEX];
/** What stands between a name and its value, or opens a row of values. */
export const SEPARATOR: Cue = [':=(\xff'];
/** Any of these; `needs` then tells the detectors apart. */
export const MARK: Cue = ['@<%$"\'`'];
/** A command's option, or the dashes of a key block. */
export const DASH: Cue = [' -"\'', '-'];
export const CARD: Cue = ['23456', DIGIT, DIGIT, DIGIT, `${DIGIT} -`, DIGIT, DIGIT];
/** be`arer`, b`asic` */
export const SCHEME: Cue = ['aA', 'rsRS', 'eiEI', 'rcRC'];
/** pa`ssw`ord, `is `invalid, w`as `revoked */
export const SENTENCE: Cue = ['sSia', 'sS', 'wW '];
/** code i`s 1`23456, OT`P 1`23456 */
export const NUMBER: Cue = ['sepnSEPN', ' ', DIGIT];
/** whse`c_`, s`k_`live, gh`p_` */
export const SIGNING_SECRET: Cue = ['ckp', '_'];
