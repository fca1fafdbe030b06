export default async function ({ machine, open }) {
  const tab = await open();
  await tab.isConnected();
  await tab.giveName("night shift");
  await machine("scan 2");
  await tab.bannerSays("GO", /Layer 2 /);
  await tab.shows("#viewer-caption", /Layer 2 Live/);

  await machine("kill");
  await tab.bannerSays("NOT WATCHING", /No answer from ebmon/);
  await tab.shows("#viewer-caption", /Layer 2 Not current/);
  await tab.shows("#link-state", /Not known/);

  await machine("lose-scans 1");
  await machine("start");
  await tab.isConnected();
  await machine("scan 1");
  await tab.bannerSays("GO", /Layer 4 /);
  await tab.shows("#tally", /3 go 0 no-go 1 unknown/);

  // A hung daemon keeps its connections open. The no-go stays up, and so does the warning.
  await machine("scan-holed 2");
  await tab.bannerSays("NO-GO");
  await machine("freeze");
  await tab.shows("#banner-blind", /NOT WATCHING No answer from ebmon/);
  await tab.bannerSays("NO-GO");

  await machine("kill");
  await tab.press("Acknowledge", "#banner");
  await tab.shows("#prompt", /Not acknowledged/);
  await machine("start");
  await tab.press("Try again");
  await tab.isConnected();
  await machine("scan 1");
  await tab.bannerSays("GO", /Layer 6 /);
}
