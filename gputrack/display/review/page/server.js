// Requests. The paths are relative, so each carries the token that is in the page's own.

export class Unreachable extends Error {}

export function address(name, values = {}) {
  return `api/${name}?${new URLSearchParams(values)}`;
}

export async function request(url, options) {
  let response;
  try {
    response = await fetch(url, options);
  } catch {
    throw new Unreachable("gputrack review has stopped; start it again, and open its new link");
  }
  if (response.ok) return response;
  const { error } = await response.json();
  const isOwnRefusal = response.status === 400 || response.status === 409;
  throw isOwnRefusal ? new Error(error) : new Unreachable(error);
}

export async function getJson(name, values) {
  return (await request(address(name, values))).json();
}

export async function postJson(name, body) {
  const headers = { "Content-Type": "application/json" };
  const options = { method: "POST", headers, body: JSON.stringify(body) };
  return (await request(`api/${name}`, options)).json();
}
