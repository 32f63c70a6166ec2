// npm's oidc-provider with its own sign-in and consent pages. It takes only client_secret_basic.
// Usage: node oidc_provider.mjs PACKAGES_FOLDER PORT REDIRECT_URL SECRET PEOPLE_FILE

import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { pathToFileURL } from "node:url";

const [packages, port, redirect, secret, peopleFile] = process.argv.slice(2);
const entry = createRequire(`${packages}/`).resolve("oidc-provider");
const { default: Provider } = await import(pathToFileURL(entry));

const provider = new Provider(`http://localhost:${port}`, {
  clients: [{ client_id: "registry", client_secret: secret, redirect_uris: [redirect] }],
  clientAuthMethods: ["client_secret_basic"],
  claims: {
    email: ["email", "email_verified"],
    profile: ["name", "preferred_username"],
    groups: ["groups"],
  },
  findAccount: (context, sub) => ({
    accountId: sub,
    claims: () => ({ sub, ...JSON.parse(readFileSync(peopleFile, "utf8"))[sub] }),
  }),
});
provider.listen(Number(port), "127.0.0.1");
