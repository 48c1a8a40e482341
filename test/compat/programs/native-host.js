// What a device gives React Native, for the Hermes command line. Requests are printed, and one record of each is rejected.
globalThis.nativeModuleProxy = {};
globalThis.navigator = { product: 'ReactNative' };
globalThis.performance = { now: Date.now };
globalThis.process = { env: {} };
globalThis.nativeLoggingHook = (text) => print(JSON.stringify({ console: text }));

globalThis.XMLHttpRequest = function XMLHttpRequest() {
  const headers = {};
  let url;
  this.open = (_method, given) => {
    url = given;
  };
  this.setRequestHeader = (name, value) => {
    headers[name] = value;
  };
  this.getAllResponseHeaders = () => 'content-type: application/json';
  this.send = (body) => {
    print(
      JSON.stringify({
        url,
        headers,
        body: typeof body === 'string' ? body : Array.from(body),
      }),
    );
    const text = '{"partialSuccess":{"rejectedLogRecords":"1"}}';
    this.status = 200;
    this.response = Uint8Array.from(text, (each) => each.charCodeAt(0)).buffer;
    setTimeout(() => this.onload(), 0);
  };
};

// The Hermes of today's React Native has this, and the last one for the command line has not.
Object.defineProperty(Array.prototype, 'at', {
  value(index) {
    return this[index < 0 ? this.length + index : index];
  },
});

// Its timers fire in the order of their making, whatever their delay.
(() => {
  const soon = setTimeout;
  const timers = new Map();
  let lastId = 0;
  const run = () => {
    const [next] = Array.from(timers).sort((a, b) => a[1].at - b[1].at);
    if (!next) return;
    soon(run, 0);
    if (next[1].at > Date.now()) return;
    timers.delete(next[0]);
    next[1].task();
  };
  globalThis.setTimeout = (task, delayMs) => {
    if (timers.size === 0) soon(run, 0);
    timers.set(++lastId, { task, at: Date.now() + (delayMs || 0) });
    return lastId;
  };
  globalThis.clearTimeout = (id) => timers.delete(id);
  globalThis.setImmediate = (task) => soon(task, 0);
})();
