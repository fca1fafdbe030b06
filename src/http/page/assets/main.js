// Starts the page. `data/` keeps the state current; each view then draws its own part of index.html.

import { startAddress } from "./data/address.js";
import { startBuild } from "./data/build.js";
import { startFeed } from "./data/feed.js";
import { startLayer } from "./data/layer.js";
import { startModel } from "./model/model.js";
import { startActions } from "./panels/actions.js";
import { startBanner } from "./panels/banner.js";
import { startFindings } from "./panels/findings.js";
import { startHeader } from "./panels/header.js";
import { startLink } from "./panels/link.js";
import { startLog } from "./panels/log.js";
import { startNotices } from "./panels/notices.js";
import { startParts } from "./panels/parts.js";
import { startScan } from "./panels/scan.js";
import { startSound } from "./panels/sound.js";
import { startTabs } from "./panels/tabs.js";
import { startControls } from "./timeline/controls.js";
import { startStrip } from "./timeline/strip.js";
import { startTrends } from "./timeline/trends.js";
import { startViewer } from "./viewer/viewer.js";

startAddress();
startFeed();
startBuild();
startLayer();

startBanner();
startSound();
startHeader();
startNotices();
startActions();
startTabs();
startViewer();
startScan();
startModel();
startLog();
startFindings();
startParts();
startLink();
startTrends();
startStrip();
startControls();
