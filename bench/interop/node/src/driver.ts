// Runs one provider for the Go tests in the folder above. The argument is its Settings as JSON.
// Each line of standard input is a Question; each line of output is a Message.
import { createInterface } from 'node:readline';
import { OpenFeature, ProviderEvents } from '@openfeature/server-sdk';
import type { Client, EvaluationContext, EvaluationDetails, JsonValue } from '@openfeature/server-sdk';
import { createProvider, type Settings } from './provider.js';

interface Question {
  key: string;
  /** The caller's default, whose type says how the flag is asked for. */
  fallback: JsonValue;
  context: EvaluationContext | null;
}

type Message = { answer: EvaluationDetails<JsonValue> } | { event: { type: ProviderEvents; flags: string[] } };

function send(message: Message): void {
  process.stdout.write(`${JSON.stringify(message)}\n`);
}

function resolve(client: Client, question: Question): Promise<EvaluationDetails<JsonValue>> {
  const { key, fallback } = question;
  const context = question.context ?? {};
  switch (typeof fallback) {
    case 'boolean':
      return client.getBooleanDetails(key, fallback, context);
    case 'string':
      return client.getStringDetails(key, fallback, context);
    case 'number':
      return client.getNumberDetails(key, fallback, context);
    default:
      return client.getObjectDetails(key, fallback, context);
  }
}

async function main(settings: Settings): Promise<void> {
  const client = OpenFeature.getClient();
  await OpenFeature.setProviderAndWait(createProvider(settings));
  // A handler for Ready runs at once, since the provider is ready.
  client.addHandler(ProviderEvents.Ready, () => {
    send({ event: { type: ProviderEvents.Ready, flags: [] } });
  });
  client.addHandler(ProviderEvents.ConfigurationChanged, (details) => {
    send({ event: { type: ProviderEvents.ConfigurationChanged, flags: details?.flagsChanged ?? [] } });
  });
  for await (const line of createInterface({ input: process.stdin })) {
    send({ answer: await resolve(client, JSON.parse(line) as Question) });
  }
}

await main(JSON.parse(process.argv[2] ?? '') as Settings);
// A flagd provider goes on reconnecting after it is closed, which would keep Node running.
process.exit(0);
