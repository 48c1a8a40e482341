// Real clients, each sending a private text to a server on loopback that refuses it. Prints what is logged.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { createOpenAI } from '@ai-sdk/openai';
import Anthropic from '@anthropic-ai/sdk';
import { ApolloClient, gql, HttpLink, InMemoryCache } from '@apollo/client';
import { SendMessageCommand, SQSClient } from '@aws-sdk/client-sqs';
import { Client as Elasticsearch } from '@elastic/elasticsearch';
import Wreck from '@hapi/wreck';
import { Octokit } from '@octokit/rest';
import sendgrid from '@sendgrid/mail';
import { createClient, fetchExchange } from '@urql/core';
import { generateText } from 'ai';
import axios from 'axios';
import { request as gaxios } from 'gaxios';
import got from 'got';
import { request as graphql } from 'graphql-request';
import ky from 'ky';
import { ofetch } from 'ofetch';
import OpenAI from 'openai';
import { consoleExporter, createLogger } from 'spanlog';
import Stripe from 'stripe';
import superagent from 'superagent';
import VError from 'verror';
import wretch from 'wretch';

const text = 'Ann has "PRIVATE" matters.\n'.repeat(750);
const message = 'the quota is used up';
const QUERY = 'mutation Note($text: String) { note(text: $text, tag: "PRIVATE") }';

/** Sends `text` with each client, and gives its name and what it threw. */
async function* failures(status) {
  const server = createServer((request, response) => {
    request.resume().on('end', () => {
      const headers = {
        'content-type': 'application/json',
        'retry-after-ms': '1',
        'x-elastic-product': 'Elasticsearch',
      };
      const error = { message, type: 'quota', reason: message };
      response.writeHead(status, headers).end(JSON.stringify({ message, error, errors: [{ message }] }));
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address();
  const base = `http://127.0.0.1:${port}`;
  const url = `${base}/notes?about=PRIVATE`;
  const json = { text };
  const chat = { model: 'm', max_tokens: 1, messages: [{ role: 'user', content: text }] };
  const sdk = { apiKey: 'PRIVATE', baseURL: base, maxRetries: 1 };
  const credentials = { accessKeyId: 'a', secretAccessKey: 'PRIVATE' };
  const calls = {
    'AI SDK': () => generateText({ model: createOpenAI(sdk).chat('m'), prompt: text }),
    openai: () => new OpenAI(sdk).chat.completions.create(chat),
    Anthropic: () => new Anthropic(sdk).messages.create(chat),
    SendGrid() {
      sendgrid.setApiKey('SG.PRIVATE');
      sendgrid.client.setDefaultRequest('baseUrl', base);
      return sendgrid.send({ to: 'a@example.com', from: 'b@example.com', subject: 'PRIVATE', text });
    },
    got: () => got.post(url, { json }),
    'got with bytes': () => got.post(url, { json, responseType: 'buffer' }),
    superagent: () => superagent.post(url).send(json),
    axios: () => axios.post(url, json, { proxy: false }),
    ky: () => ky.post(url, { json }),
    ofetch: () => ofetch(url, { method: 'POST', body: json }),
    gaxios: () => gaxios({ url, method: 'POST', data: json, noProxy: [base] }),
    wreck: () => Wreck.post(url, { payload: json, json: true }),
    wretch: () => wretch(url).post(json).json(),
    'graphql-request': () => graphql(base, QUERY, json),
    Apollo: () =>
      new ApolloClient({ link: new HttpLink({ uri: base }), cache: new InMemoryCache() }).mutate({
        mutation: gql(QUERY),
        variables: json,
      }),
    async urql() {
      throw (await createClient({ url: base, exchanges: [fetchExchange] }).mutation(QUERY, json)).error;
    },
    Octokit: () =>
      new Octokit({ baseUrl: base, auth: 'PRIVATE', log: { error() {} } }).issues.create({
        owner: 'a',
        repo: 'b',
        title: text,
      }),
    Stripe: () =>
      new Stripe('PRIVATE', { host: '127.0.0.1', port, protocol: 'http', telemetry: false }).customers.create({
        name: text,
      }),
    SQS: () =>
      new SQSClient({
        endpoint: base,
        region: 'eu-west-1',
        credentials,
        defaultsMode: 'standard',
        maxAttempts: 1,
      }).send(new SendMessageCommand({ QueueUrl: `${base}/queue`, MessageBody: text })),
    Elasticsearch: () =>
      new Elasticsearch({ node: base }).index({ index: 'notes', routing: 'PRIVATE', document: json }),
    verror: () => got.post(url, { json }).catch((error) => Promise.reject(new VError(error, 'no note'))),
  };
  for (const [name, call] of Object.entries(calls)) {
    try {
      await call();
    } catch (error) {
      yield [name, error];
    }
  }
  server.close().closeAllConnections();
}

const logged = {};
let lines;
const stream = { write: (line) => lines.push(line) };
const log = createLogger({ redact: false, exporters: [consoleExporter({ format: 'json', stream })] });
for await (const [name, error] of failures(Number(process.argv[2]))) {
  lines = logged[name] = [];
  log.error(error);
  log.error(`failed: ${error.message}`, { err: new Error(error.message, { cause: error }) });
  log.info('in place', { attempts: [error] });
}
process.stdout.write(JSON.stringify(logged), () => process.exit());
