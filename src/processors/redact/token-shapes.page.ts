import type { Shape } from './token-shapes.js';

/** The vendors whose tokens most often end up in a page: AWS, GitHub, GitLab, Google, npm, OpenAI, Slack, Stripe. */
export const TOKEN_SHAPES: readonly Shape[] = [
  ['A[KS]IA', 16],
  ['gh[pousr]_|github_pat_|gl(?:pat|dt|rt|ptt|cbt|oas)-|AIza|ya29\\.|GOCSPX-|npm_|sk-', 20],
  ['xox[abeprs]-|xapp-|[sr]k_(?:live|test)_', 10],
];
