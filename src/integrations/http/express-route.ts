import { decoded } from './url.js';

/** What Express's router writes on a request. */
interface Routed {
  baseUrl?: string;
  route?: { path?: unknown };
  params?: Record<string, unknown>;
}

const TRAIL: unique symbol = Symbol('spanlog route');

interface Trail {
  baseUrl: string;
  route: Routed['route'];
  /** The template of each mount point that was entered; undefined where it cannot be told. */
  readonly mounts: Map<string, string | undefined>;
  template: string | undefined;
}

type Followed = Routed & { [TRAIL]: Trail };

/** `parent` and the part of the path that a mount point matched, with the names of its parameters put back. */
function mountTemplate(parent: string, matched: string, params: Routed['params']): string | undefined {
  const segments = matched.split('/').map(decoded);
  const inherited = parent.split('/');
  let before = segments.length;
  for (const [name, value] of Object.entries(params ?? {}).reverse()) {
    if (inherited.includes(`:${name}`)) continue;
    before = segments.slice(0, before).lastIndexOf(value as string);
    if (before < 0) return undefined;
    segments[before] = `:${name}`;
  }
  return parent + segments.join('/');
}

const BASE_URL: PropertyDescriptor = {
  configurable: true,
  enumerable: true,
  get(this: Followed): string {
    return this[TRAIL].baseUrl;
  },
  set(this: Followed, baseUrl: string): void {
    const trail = this[TRAIL];
    const parent = trail.mounts.get(trail.baseUrl);
    if (typeof baseUrl === 'string' && !trail.mounts.has(baseUrl) && parent !== undefined) {
      trail.mounts.set(baseUrl, mountTemplate(parent, baseUrl.slice(trail.baseUrl?.length), this.params));
    }
    trail.baseUrl = baseUrl;
  },
};

const ROUTE: PropertyDescriptor = {
  configurable: true,
  enumerable: true,
  get(this: Followed): Routed['route'] {
    return this[TRAIL].route;
  },
  set(this: Followed, route: Routed['route']): void {
    const trail = this[TRAIL];
    const mount = trail.mounts.get(trail.baseUrl);
    const path = route?.path;
    trail.route = route;
    if (mount === undefined || path === undefined) trail.template = undefined;
    else trail.template = path === '/' && mount !== '' ? mount : mount + String(path);
  },
};

/**
 * Returns what gives the whole route template of an Express request. It has to watch the router at work:
 * `baseUrl` holds values in place of parameters, and is taken back when an error leaves a router.
 */
export function followRoute(request: object): (() => string | undefined) | undefined {
  const { baseUrl, route, params } = request as Routed;
  if (typeof baseUrl !== 'string' || TRAIL in request) return undefined;
  const mounts = new Map<string, string | undefined>().set('', '');
  // Inside a route, `params` are the route's own and say nothing of the mount point.
  if (baseUrl !== '') mounts.set(baseUrl, mountTemplate('', baseUrl, route ? {} : params));
  const trail: Trail = { baseUrl, route, mounts, template: undefined };
  const followed = request as Followed;
  Object.defineProperty(followed, 'baseUrl', BASE_URL);
  Object.defineProperty(followed, 'route', ROUTE);
  followed[TRAIL] = trail;
  if (route) followed.route = route;
  return () => trail.template;
}
