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
  await tab.bannerSays("NO-GO", /Acknowledged/);
}
