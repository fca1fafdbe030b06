// Requests to the daemon.

import { watch } from "./state.js";

/** @typedef {Record<string, string | number | boolean | undefined>} Query */

const TIMEOUT_MS = 60_000;
const RETRY_MS = 2000;

export class ApiError extends Error {
  /**
   * @param {string} message
   * @param {number} status 0 if nothing answered
   */
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

/**
 * Relative, so that the page also works behind a proxy that adds a prefix.
 * @param {string} path
 * @param {Query} [query]
 */
export function apiUrl(path, query = {}) {
  const pairs = Object.entries(query).flatMap(([name, value]) =>
    value === undefined ? [] : [`${name}=${encodeURIComponent(value)}`],
  );
  return `api/v1/${path}${pairs.length ? "?" : ""}${pairs.join("&")}`;
}

/**
 * @param {string} url
 * @param {RequestInit} [options]
 * @returns {Promise<Blob>}
 */
async function request(url, options) {
  let response, body;
  try {
    response = await fetch(url, {
      cache: "no-store",
      signal: AbortSignal.timeout(TIMEOUT_MS),
      ...options,
    });
    body = await response.blob();
  } catch {
    throw new ApiError("ebmon does not answer", 0);
  }
  if (response.ok) return body;
  const isOurs = body.type.startsWith("application/json");
  const cause = isOurs
    ? JSON.parse(await body.text()).error
    : `the server answers ${response.status}`;
  throw new ApiError(cause, response.status);
}

/**
 * @param {string} url
 * @param {RequestInit} [options]
 * @returns {Promise<any>}
 */
export async function getJson(url, options) {
  return JSON.parse(await (await request(url, options)).text());
}

/**
 * @param {string} url
 * @returns {Promise<Blob | null>} null if there is no such image
 */
export async function getImage(url) {
  try {
    return await request(url);
  } catch (error) {
    if (error instanceof ApiError && error.status === 404) return null;
    throw error;
  }
}

/**
 * @param {string} url
 * @param {object} body
 */
export async function post(url, body) {
  const headers = { "content-type": "application/json" };
  await request(url, { method: "POST", headers, body: JSON.stringify(body) });
}

/**
 * Runs `load` whenever any of `keys` changes, one run at a time, so that layers which come faster
 * than they load are skipped and never queued. A run that the daemon failed is tried again.
 * @param {(keyof import("./state.js").State)[]} keys
 * @param {() => Promise<void>} load
 */
export function keepFresh(keys, load) {
  let isRunning = false;
  let isStale = false;
  watch(keys, async () => {
    isStale = true;
    if (isRunning) return;
    isRunning = true;
    while (isStale) {
      isStale = false;
      try {
        await load();
      } catch (error) {
        if (!(error instanceof ApiError)) reportError(error);
        else if (error.status !== 404) {
          isStale = true;
          await pause(RETRY_MS);
        }
      }
    }
    isRunning = false;
  });
}

/** @param {number} milliseconds */
export function pause(milliseconds) {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}
