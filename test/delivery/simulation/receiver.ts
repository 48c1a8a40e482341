import type { Entry, Outcome } from '../../../src/delivery/destination.js';
import type { Chance } from './chance.js';

export const idOf = ({ data }: Entry) => data[0] | (data[1] << 8) | (data[2] << 16);
export const bytesOf = (entries: readonly Entry[]) => entries.reduce((sum, { data }) => sum + data.length, 0);

const message = 'as the simulation says';

/** Each way to answer: whether the records are kept or refused for good, and the outcome, if one comes. */
const REPLIES = {
  ok: { isKept: true, outcome: { kind: 'delivered' } },
  paced: { isKept: true, outcome: { kind: 'delivered', pauseMs: 700 } },
  partial: { isKept: true, outcome: { kind: 'delivered', rejected: 1, message } },
  away: { outcome: { kind: 'retry', unreachable: true, message } },
  busy: { outcome: { kind: 'retry', busy: true, message } },
  limited: { outcome: { kind: 'retry', busy: true, afterMs: 3000, message } },
  reset: { outcome: { kind: 'retry', message } },
  'reset after': { isKept: true, outcome: { kind: 'retry', message } },
  hang: {},
  'hang after': { isKept: true },
  unauthorized: { outcome: { kind: 'refused', message } },
  invalid: { isRefused: true, outcome: { kind: 'rejected', message } },
  'too large': { outcome: { kind: 'too-large', message } },
} satisfies Record<string, { isKept?: boolean; isRefused?: boolean; outcome?: Outcome }>;

type Reply = keyof typeof REPLIES;

export const ALL_REPLIES = Object.keys(REPLIES) as Reply[];

export class Receiver {
  /** It answers with one of these, by chance. */
  mood: Reply[] = ['ok'];
  latencyMs = 2;
  /** Whatever its mood, it has this answer for a batch that holds one of `poisons` or is over `maxBytes`. */
  allergy: Reply = 'reset';
  readonly poisons = new Set<number>();
  maxBytes = Infinity;
  readonly arrived = new Set<number>();
  /** Records of which it has said that it will never take them. */
  readonly refused = new Set<number>();

  constructor(private readonly chance: Chance) {}

  get isWell() {
    return this.mood.every((reply) => reply === 'ok') && this.poisons.size === 0 && this.maxBytes === Infinity;
  }

  answer(entries: readonly Entry[]): Outcome | undefined {
    const ids = entries.map(idOf);
    const isAllergic = bytesOf(entries) > this.maxBytes || ids.some((id) => this.poisons.has(id));
    const name = isAllergic ? this.allergy : this.chance.pick(...this.mood);
    const reply: { isKept?: boolean; isRefused?: boolean; outcome?: Outcome } = REPLIES[name];
    if (name === 'partial') this.refused.add(ids.shift());
    if (reply.isKept) for (const id of ids) this.arrived.add(id);
    if (reply.isRefused || (name === 'too large' && ids.length === 1)) for (const id of ids) this.refused.add(id);
    return reply.outcome;
  }
}
