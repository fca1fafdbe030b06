import assert from "node:assert/strict";

export default async function ({ machine, open }) {
  const tab = await open();
  await tab.bannerSays("NOT WATCHING", /Sign in/);
  await tab.answer({ token: "not the right token" });
  await tab.shows("#prompt .refusal", /token/i);
  await tab.answer({ token: "sixteen-characters" });

  await tab.isConnected();
  await machine("scan 1");
  await machine("scan-holed 2");
  await tab.shows("#viewer-caption", /Layer 2 Live/);
  await tab.press("Acknowledge", "#banner");
  await tab.answer({ by: "night shift" });
  await tab.bannerSays("NO-GO", /Acknowledged/);

  // Signing out ends the session itself: a copy of its cookie is worth nothing.
  const cookies = await tab.page.context().cookies();
  await tab.page.click("#operator");
  await tab.press("Sign out");
  await tab.bannerSays("NOT WATCHING", /Sign in/);
  assert.equal(await tab.text("#operator"), "");
  await tab.page.context().addCookies(cookies);
  const status = await tab.page.request.get(new URL("api/v1/status", tab.page.url()).href);
  assert.equal(status.status(), 401);
}
