// An app for Metro. `LOGGER` is replaced by the test. React Native's own fetch, URL and AbortController are used.
import { fetch, Headers, Request, Response } from 'whatwg-fetch';

Object.assign(globalThis, { fetch, Headers, Request, Response });
const { URL, URLSearchParams } = require('./node_modules/react-native/Libraries/Blob/URL');
Object.assign(globalThis, { URL, URLSearchParams });
globalThis.AbortController =
  require('./node_modules/react-native/src/private/webapis/dom/abort-api/AbortController').AbortController;

const log = require('LOGGER').default;
log.info('order placed', { password: 'hunter2', dsn: 'postgres://app:hunter2@db/shop', lines: new Set(['caf\u00e9']) });
throw new Error('crashed', { cause: new TypeError('no cart') });
