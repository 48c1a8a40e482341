import type { LevelName } from '../../record/levels.js';
import { type Color, type Depth, type Paint, painter } from './colors.js';
import { padded, visible, widthOf } from './text.js';

/** The built-in themes. */
export const THEME_NAMES = ['default', 'classic', 'minimal', 'emoji', 'dracula', 'monokai'] as const;

/** The name of a built-in theme. */
export type ThemeName = (typeof THEME_NAMES)[number];

/** The levels, in the order in which the built-in themes list them. */
export const LEVELS: readonly LevelName[] = ['trace', 'debug', 'info', 'success', 'warn', 'error', 'fatal'];

/** What a theme colours besides levels. `muted` is for times, keys, borders and the frames of dependencies. */
export const ROLES = ['muted', 'logger', 'string', 'number', 'keyword'] as const;

type Role = (typeof ROLES)[number];

/** A theme of your own. What it leaves out comes from the theme that it extends. */
export interface Theme {
  /** Default `default`. */
  extends?: ThemeName;
  symbols?: Partial<Record<LevelName, string>>;
  labels?: Partial<Record<LevelName, string>>;
  colors?: Partial<Record<LevelName | Role, Color>>;
  /** The colours that trace ids and badges are given. */
  palette?: readonly Color[];
}

/** Words between spaces: one for each level, and in `colors` then one for each role. */
type Preset = Record<'symbols' | 'labels' | 'colors' | 'palette', string>;

/** Mid-tones, which can be read on black and on white. */
const DEFAULT: Preset = {
  symbols: '· ○ ● ✓ ▲ ✗ ■',
  labels: 'TRACE DEBUG INFO OK WARN ERROR FATAL',
  colors: '#7d8590 #9a6ff0 #3884f0 #1f9d55 #c27c0e #ec4c4c #e0409a #7d8590 #14969e default #c27c0e #9a6ff0',
  palette: '#3884f0 #1f9d55 #d9730d #b45fe6 #14969e #e0569a #85920f #7477f5',
};

const PRESETS: Record<ThemeName, Partial<Preset>> = {
  default: {},
  classic: {
    symbols: '',
    colors: 'gray blue green green yellow red magenta gray cyan default yellow magenta',
    palette: 'blue green yellow magenta cyan',
  },
  minimal: { labels: '', colors: 'gray gray gray green yellow red red gray gray default default default' },
  emoji: { symbols: '🔍 🐛 💬 ✅ 🚧 🔥 💀' },
  dracula: {
    colors: '#6272a4 #bd93f9 #8be9fd #50fa7b #ffb86c #ff5555 #ff79c6 #6272a4 #ff79c6 #f1fa8c #bd93f9 #8be9fd',
    palette: '#8be9fd #50fa7b #ffb86c #ff79c6 #bd93f9 #f1fa8c',
  },
  monokai: {
    colors: '#88846f #ae81ff #66d9ef #a6e22e #fd971f #f92672 #f92672 #88846f #a6e22e #e6db74 #ae81ff #66d9ef',
    palette: '#66d9ef #a6e22e #fd971f #f92672 #ae81ff #e6db74',
  },
};

/** A theme made ready for one output. */
export interface Style extends Record<LevelName | Role | 'bold' | 'heading', Paint> {
  /** Each level's symbol and label, painted and of one width. */
  readonly tags: Record<LevelName, string>;
  /** The tag of a further level, which looks like the built-in one of its range. */
  tagOf(level: LevelName, name: string): string;
  /** The same without colours, if this has any. */
  readonly bare: Style | undefined;
  /** A colour of the palette, always the same for one text. */
  stable(text: string): Paint;
  /** Any colour; `inverse` fills the background with it. */
  paint(color: Color, effect?: 'inverse'): Paint;
  colorOf(level: LevelName): Color;
}

/** The levels whose records are dim. */
export function isQuiet(level: LevelName): boolean {
  return level === 'debug' || level === 'trace';
}

/** `style` with one dim colour for all but the level and the trace id. */
export function dimmed(style: Style): Style {
  const { muted } = style;
  return { ...style, logger: muted, string: muted, number: muted, keyword: muted };
}

/** Makes a theme ready for an output of this depth. */
export function styleOf(given: ThemeName | Theme, depth: Depth): Style {
  const theme: Theme = typeof given === 'string' ? { extends: given } : given;
  const preset = { ...DEFAULT, ...PRESETS[theme.extends ?? 'default'] };
  const names = [...LEVELS, ...ROLES];
  const colorOf = (name: LevelName | Role): Color =>
    theme.colors?.[name] ?? (preset.colors.split(' ')[names.indexOf(name)] as Color);
  const [symbols, labels] = (['symbols', 'labels'] as const).map((part) => {
    const words = LEVELS.map((level, index) => visible(theme[part]?.[level] ?? preset[part].split(' ')[index] ?? ''));
    return words.map((word) => padded(word, Math.max(...words.map(widthOf))));
  });
  const tagOf = (level: LevelName, name?: string): string => {
    const paint = painter(colorOf(level), depth, level === 'fatal' ? 'inverse' : isQuiet(level) ? 'plain' : 'bold');
    const [symbol, label = ''] = [symbols, labels].map((words) => words?.[LEVELS.indexOf(level)]);
    const shown = name && label ? padded(visible(name.toUpperCase()), widthOf(label)) : label;
    return paint([symbol, shown].filter(Boolean).join(' '));
  };
  const tags = LEVELS.map((level) => [level, tagOf(level)]);
  const palette = (theme.palette ?? (preset.palette.split(' ') as Color[])).map((color) => painter(color, depth));
  const paints = Object.fromEntries(names.map((name) => [name, painter(colorOf(name), depth)]));
  return {
    ...(paints as Record<LevelName | Role, Paint>),
    bold: painter('default', depth, 'bold'),
    heading: painter(colorOf('error'), depth, 'bold'),
    tags: Object.fromEntries(tags) as Style['tags'],
    bare: depth === 0 ? undefined : styleOf(given, 0),
    tagOf,
    colorOf,
    paint: (color, effect) => painter(color, depth, effect),
    stable(text: string): Paint {
      let hash = 0;
      for (let at = 0; at < text.length; at++) hash = Math.imul(hash ^ text.charCodeAt(at), 0x9e3779b1);
      return palette[(hash >>> 16) % palette.length] as Paint;
    },
  };
}
