// npm's oidc-provider as an EHR's authorization server, in front of a FHIR server. Loopback only.
// Usage: node identity.mjs FHIR_BASE_URL SERVICE_URL. Prints its own origin when ready.
// This file adds only what SMART adds to OpenID Connect, a login page, and a chart page that frames the app.
import { generateKeyPairSync, randomUUID } from 'node:crypto';
import { createServer } from 'node:http';
import Provider from 'oidc-provider';

const [upstream, service] = process.argv.slice(2);
const USERS = {
  cardiologist: { name: 'Dr Synthetic', groups: ['staff', 'ecg-clinicians'], fhirUser: 'Practitioner/synthetic-clinician' },
  nurse: { groups: ['staff'], fhirUser: 'Practitioner/synthetic-nurse' },
  auditor: { name: 'Synthetic Auditor', groups: 'ecg-auditors' },
  patient: { fhirUser: 'Patient/p1' },
};
const launches = new Map();
const contextByGrant = new Map();

const server = createServer();
await new Promise((listening) => server.listen(0, '127.0.0.1', listening));
// Another site than the service's 127.0.0.1, as a browser sees it.
const origin = `http://localhost:${server.address().port}`;
const key = generateKeyPairSync('rsa', { modulusLength: 2048 }).privateKey.export({ format: 'jwk' });
const provider = new Provider(origin, {
  clients: [
    { client_id: 'ecg-cds', token_endpoint_auth_method: 'none', redirect_uris: [`${service}/smart/callback`] },
    { client_id: 'ecg-cds-pages', client_secret: 'synthetic secret', redirect_uris: [`${service}/sign-in/callback`] },
  ],
  jwks: { keys: [{ ...key, kid: 'key-1' }] },
  cookies: { keys: [randomUUID()] },
  pkce: { required: () => true },
  scopes: ['openid', 'launch', 'patient/Observation.rs'],
  claims: { openid: ['sub'], profile: ['name', 'groups'], fhirUser: ['fhirUser', 'name'] },
  conformIdTokenClaims: false,
  extraParams: ['launch', 'aud'],
  features: { devInteractions: { enabled: false } },
  ttl: Object.fromEntries(['AccessToken', 'Grant', 'IdToken', 'Interaction', 'Session'].map((name) => [name, 600])),
  findAccount: (_, sub) => ({ accountId: sub, claims: () => ({ sub, ...USERS[sub] }) }),
  // Each launch needs a grant of its own. A plain sign-in takes the session's, and so shows no login page.
  loadExistingGrant({ oidc }) {
    const id = oidc.result?.consent?.grantId ?? (!oidc.params.launch && oidc.session.grantIdFor(oidc.client.clientId));
    return id ? provider.Grant.find(id) : undefined;
  },
});
provider.use(async (ctx, next) => {
  await next();
  if (ctx.oidc?.route === 'token' && ctx.status === 200) {
    Object.assign(ctx.body, contextByGrant.get(ctx.oidc.entities.Grant.jti));
  }
});

async function logIn(req, res, url) {
  const { params } = await provider.interactionDetails(req, res);
  const { user = url.searchParams.get('user'), ...context } = launches.get(params.launch) ?? {};
  if (params.launch && (params.aud !== `${origin}/fhir` || !launches.has(params.launch))) {
    return provider.interactionFinished(req, res, { error: 'access_denied' });
  }
  if (!user) return page(res, Object.keys(USERS).map((name) => `<p><a href="?user=${name}">${name}</a>`).join(''));
  const grant = new provider.Grant({ accountId: user, clientId: params.client_id });
  grant.addOIDCScope(params.scope);
  const grantId = await grant.save();
  contextByGrant.set(grantId, context);
  return provider.interactionFinished(req, res, { login: { accountId: user }, consent: { grantId } });
}

// As an EHR opens a smart link: /chart?user=&patient=&appContext=
function chart(res, url) {
  const launch = randomUUID();
  launches.set(launch, Object.fromEntries(url.searchParams));
  const address = `${service}/smart/launch?${new URLSearchParams({ iss: `${origin}/fhir`, launch })}`;
  page(res, `<body style="margin:0"><iframe name="app" src="${address}" style="border:0;width:100vw;height:99vh"></iframe>`);
}

async function fhir(req, res, url) {
  if (url.pathname === '/fhir/.well-known/smart-configuration') {
    const endpoints = { authorization_endpoint: `${origin}/auth`, token_endpoint: `${origin}/token` };
    return res.end(JSON.stringify({ issuer: origin, ...endpoints }));
  }
  // A search for a patient takes that patient's launch token, or the token that the tests' hooks carry.
  const [bearer, patient] = [req.headers.authorization?.replace('Bearer ', ''), url.searchParams.get('patient')];
  if (patient && bearer !== 'hook-access-token') {
    const token = bearer && (await provider.AccessToken.find(bearer));
    if (contextByGrant.get(token?.grantId)?.patient !== patient) return res.writeHead(401).end();
  }
  const body = Buffer.concat(await req.toArray());
  const headers = Object.entries(req.headers).filter(([name]) => /^(if-|content-type)/.test(name));
  const answer = await fetch(upstream + req.url.slice('/fhir'.length), { method: req.method, headers, body: body.length ? body : undefined });
  res.writeHead(answer.status, { 'content-type': 'application/fhir+json' });
  return res.end((await answer.text()).replaceAll(upstream, `${origin}/fhir`));
}

const page = (res, html) => res.writeHead(200, { 'content-type': 'text/html' }).end(`<link rel="icon" href="data:,">${html}`);
const protocol = provider.callback();
server.on('request', (req, res) => {
  const url = new URL(req.url, origin);
  if (url.pathname.startsWith('/interaction/')) return logIn(req, res, url);
  if (url.pathname.startsWith('/fhir')) return fhir(req, res, url);
  if (url.pathname === '/end-launches') return res.end(contextByGrant.clear());
  return url.pathname === '/chart' ? chart(res, url) : protocol(req, res);
});
console.log(origin);
