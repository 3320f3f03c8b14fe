// Checks the JSON array of resources on standard input against base FHIR R4 with two independent validators,
// Medplum's and npm `fhir`. Prints a JSON array of complaints; warnings count.
import { json } from 'node:stream/consumers';

globalThis.WebSocket ??= class {}; // @medplum/core 5 reads this global on import; Node 20 lacks it
const core = await import('@medplum/core');
const { readJson } = await import('@medplum/definitions');
const { Fhir } = await import('fhir');

for (const name of ['types', 'resources']) core.indexStructureDefinitionBundle(readJson(`fhir/r4/profiles-${name}.json`));
const fhir = new Fhir();

function medplumComplaints(resource) {
  let issues;
  try {
    issues = core.validateResource(resource);
  } catch (error) {
    issues = core.normalizeOperationOutcome(error).issue;
  }
  return issues.map((issue) => `medplum: ${issue.expression}: ${issue.details?.text}`);
}

// Any code outside an example or extensible binding gets this warning, even from LOINC. A required binding is an error.
const isLooseBinding = ({ severity, message }) => severity === 'warning' && message.endsWith('not found in value set');

function fhirComplaints(resource) {
  const { messages } = fhir.validate(resource, { errorOnUnexpected: true });
  return messages
    .filter((message) => message.severity !== 'info' && !isLooseBinding(message))
    .map((message) => `fhir: ${message.location}: ${message.message}`);
}

const resources = await json(process.stdin);
console.log(JSON.stringify(resources.flatMap((r) => [...fhirComplaints(r), ...medplumComplaints(r)])));
