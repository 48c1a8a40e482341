// The last step of the build. tsup has written the declarations for CommonJS; this finishes them, and adds those for ESM.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import ts from 'typescript';

/** Every other optional property is an option. Users read these, and OTel's own types must accept some of them. */
const NOT_OPTIONS = new Set([
  'EnabledQuery',
  'InstrumentationScope',
  'LogError',
  'LogRecordExporter',
  'PlainRecord',
  'PrettyRecord',
  'ReadableLogRecord',
  'ReadWriteLogRecord',
  'Resource',
  // It refuses `undefined` in `match`.
  'Rule',
]);

/** The edits, as `[start, end, text]`, after which the options under `node` take `undefined`. */
function* takingUndefined(node) {
  if (ts.isInterfaceDeclaration(node) && NOT_OPTIONS.has(node.name.text)) return;
  if (ts.isTypeReferenceNode(node) && node.typeName.getText() === 'Partial') {
    const whole = node.typeArguments[0].getText();
    yield [node.getStart(), node.end, `{ [Key in keyof ${whole}]?: ${whole}[Key] | undefined }`];
    return;
  }
  if (ts.isPropertySignature(node) && node.questionToken) {
    const { type } = node;
    const members = ts.isUnionTypeNode(type) ? type.types : [type];
    const needsBrackets = ts.isFunctionTypeNode(type) || ts.isConditionalTypeNode(type);
    if (needsBrackets) yield [type.getStart(), type.getStart(), '('];
    yield* takingUndefined(type);
    if (!members.some((member) => /^(undefined|unknown)$/.test(member.getText())))
      yield [type.end, type.end, `${needsBrackets ? ')' : ''} | undefined`];
    return;
  }
  for (const child of node.getChildren()) if (!ts.isJSDoc(child)) yield* takingUndefined(child);
}

/** Under `exactOptionalPropertyTypes`, `level?: Level` would refuse `process.env.LOG_LEVEL`. */
function withUndefined(text) {
  const edits = [...takingUndefined(ts.createSourceFile('file.d.cts', text, ts.ScriptTarget.Latest, true))];
  return edits.reduceRight((edited, [start, end, added]) => edited.slice(0, start) + added + edited.slice(end), text);
}

/** A project for browsers has no types of Node, and needs nothing that uses them. */
function withOptionalNode(text) {
  return text.replace(/^import .* from 'node:/gm, '// @ts-ignore\n$&');
}

const entries = Object.keys(JSON.parse(readFileSync('package.json', 'utf8')).exports).map(
  (path) => `${path.slice(2) || 'index'}.d.cts`,
);

const augmentable = readFileSync('src/augmentable.d.ts', 'utf8');

for (const file of readdirSync('dist').filter((name) => name.endsWith('.d.cts'))) {
  const text = withOptionalNode(withUndefined(readFileSync(`dist/${file}`, 'utf8')));
  if (!entries.includes(file)) {
    writeFileSync(`dist/${file}`, text);
    continue;
  }
  // Both kinds of module share the chunks, so that a program has one `LogFields`. Each has its own entry points, since
  // a framework may have two sets of types.
  for (const [declarations, code] of [
    ['.d.cts', '.cjs'],
    ['.d.ts', '.js'],
  ]) {
    // TypeScript augments a module, and names a type by it, only if some file imports it.
    const main = file === 'index.d.cts' ? '' : `import './index${code}';\n`;
    const own = /^(index|api)\./.test(file) ? augmentable : '';
    writeFileSync(`dist/${file.replace('.d.cts', declarations)}`, main + text + own);
  }
}
