import type { FlagType } from './variants';

export interface Caller {
  key: string;
  type: FlagType;
  /** Undefined for the unnamed app. */
  app: string | undefined;
  /** The origin of the OFREP port. */
  ofrep: string;
}

const quote = (text: string) => JSON.stringify(text);
const shellQuote = (text: string) => `'${text.replaceAll("'", `'\\''`)}'`;

function curl({ key, app, ofrep }: Caller): string {
  const lines = [`curl ${shellQuote(`${ofrep}/ofrep/v1/evaluate/flags/${encodeURIComponent(key)}`)}`];
  if (app) lines.push(`-H ${shellQuote(`Flagd-Selector: flagSetId=${app}`)}`);
  return [...lines, `-d '{"context": {"targetingKey": "user-1"}}'`].join(' \\\n  ');
}

function node({ key, type, app, ofrep }: Caller): string {
  const number = ['Number', '0'];
  const [method, fallback] = {
    boolean: ['Boolean', 'false'],
    string: ['String', '""'],
    integer: number,
    number,
    object: ['Object', '{}'],
  }[type];
  const headers = app ? `\n  headers: [["Flagd-Selector", ${quote(`flagSetId=${app}`)}]],` : '';
  return `import { OFREPProvider } from "@openfeature/ofrep-provider";
import { OpenFeature } from "@openfeature/server-sdk";

await OpenFeature.setProviderAndWait(new OFREPProvider({
  baseUrl: ${quote(ofrep)},${headers}
}));
const value = await OpenFeature.getClient().get${method ?? ''}Value(
  ${quote(key)}, ${fallback ?? ''}, { targetingKey: "user-1" });`;
}

function go({ key, type, app, ofrep }: Caller): string {
  const [method, fallback] = {
    boolean: ['Boolean', 'false'],
    string: ['String', '""'],
    integer: ['Int', '0'],
    number: ['Float', '0'],
    object: ['Object', 'nil'],
  }[type];
  const header = app ? `,\n\tofrep.WithHeader("Flagd-Selector", ${quote(`flagSetId=${app}`)})` : '';
  return `// github.com/open-feature/go-sdk/openfeature
// github.com/open-feature/go-sdk-contrib/providers/ofrep
provider := ofrep.NewProvider(${quote(ofrep)}${header})
if err := openfeature.SetProviderAndWait(provider); err != nil {
\treturn err
}
value := openfeature.NewDefaultClient().${method ?? ''}(ctx, ${quote(key)}, ${fallback ?? ''},
\topenfeature.NewEvaluationContext("user-1", nil))`;
}

export const snippets = { curl, 'Node.js': node, Go: go };
