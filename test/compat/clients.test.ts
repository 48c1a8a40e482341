import { beforeAll, expect, test } from 'vitest';
import { type Project, projectWithPackage } from './project.js';

const PACKAGES = `@ai-sdk/openai@3.0.141 @anthropic-ai/sdk@1.25.0 @apollo/client@4.3.8 @aws-sdk/client-sqs@3.1193.0
  @elastic/elasticsearch@8.19.2 @hapi/wreck@18.1.3 @octokit/rest@22.0.1 @sendgrid/mail@8.1.6
  @urql/core@6.0.3 ai@6.0.347 axios@1.22.0 gaxios@7.3.1 got@14.6.6 graphql@16.15.0
  graphql-request@7.4.0 ky@1.14.3 ofetch@1.5.1 openai@6.49.0 rxjs@7.8.2 stripe@23.4.0
  superagent@10.4.2 verror@1.10.1 wretch@2.11.1 zod@4.6.7`.split(/\s+/);

let project: Project;
beforeAll(async () => {
  project = await projectWithPackage('node24', ...PACKAGES);
});

test.each(['400', '429'])("after a %s, real clients' errors lose what was sent and keep the reason", async (status) => {
  const { code, stdout, stderr } = await project.node(['clients.mjs', status]);
  expect(code, stderr).toBe(0);
  const logged: Record<string, string[]> = JSON.parse(stdout);
  expect(Object.values(logged).map((lines) => lines.length)).toEqual(Array(21).fill(3));
  for (const [name, lines] of Object.entries(logged)) {
    for (const line of lines) {
      expect.soft(line.match(/.{0,60}PRIVATE/)?.[0], name).toBeUndefined();
      expect.soft(line.length, name).toBeLessThan(12_000);
      // ky leaves the body of the response unread.
      expect.soft(line, name).toContain(name === 'ky' ? status : 'the quota is used up');
    }
  }
});
