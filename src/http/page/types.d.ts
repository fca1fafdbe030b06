// What the page reads of the API (docs/http-api.md), for `tsc`. This file is not served.

type Pair = [number, number];
type Triple = [number, number, number];
/** `[x_min, y_min, x_max, y_max]` */
type Box = [number, number, number, number];
/** `[x_min, y_min, z_min, x_max, y_max, z_max]` */
type Bounds = [...Triple, ...Triple];
type Decision = "accept" | "examine" | "reject";
type Verdict = "go" | "no-go" | "unknown";

interface Status {
  version: string;
  state: "go" | "no-go" | "not-watching";
  reason: string;
  revision: number;
  finished: boolean;
  read_only?: boolean;
  why_not_watching: string | null;
  overdue: boolean;
  layer_period_s: number | null;
  next_layer: number;
  build: Build;
  latest: {
    event: number;
    layer: number;
    verdict: Verdict;
    reasons: string[];
    warnings?: string[];
    at: string;
    age_s: number;
  } | null;
  verdicts: VerdictCounts;
  parts: PartState[];
  alarms: Alarm[];
  link: Link;
  machine?: { state: "following" | "stale" | "missing" } | null;
  scan: { layer: number; progress: number; field?: number } | null;
  storage: { free_bytes: number | null; not_kept: string[]; cause: string | null };
  latency: { median_ms: number } | null;
}

interface VerdictCounts {
  go: number;
  no_go: number;
  unknown: number;
}

interface Link {
  activity: "disconnected" | "silent" | "idle" | "scanning";
  port: string | null;
  cause: string | null;
  counters: Record<string, number>;
}

interface Build {
  id: number;
  name: string;
  started_at: string;
  first_layer: number;
  layer_count: number;
  fov_mm: Box;
  /** Absent with one field. */
  fields_mm?: Box[];
  layer_thickness_mm: number;
  warnings: string[];
  parts: {
    name: string;
    role: "part" | "support";
    first_layer: number;
    last_layer: number;
    bounds_mm?: Bounds | null;
  }[];
}

/** What is typed of a build. */
interface Details {
  machine: string | null;
  operator: string | null;
  material: string | null;
  powder_lot: string | null;
  order: string | null;
  serials: Record<string, string>;
  simulated: boolean;
}

/** The limits that some of a build's layers were judged by. */
interface Settings {
  layers: Pair[];
  gauge: Limits;
  parts: Record<string, Limits>;
}

interface Limits {
  no_go_area_mm2: number;
  max_jump_mm: number;
  max_porosity_percent: number | null;
  max_porous_percent?: number | false;
  max_bulging_percent?: number | false;
  max_dull_percent?: number | false;
  max_unmelted_percent?: number | false;
  max_rise_um?: number | false;
  max_drift_mm?: number | false;
  min_contrast_percent?: number | false;
}

interface PartState {
  name: string;
  role: "part" | "support";
  judged: boolean;
  verdict: Verdict | null;
  no_go_layers: number;
  unknown_layers: number;
  first_no_go_layer: number | null;
}

interface Alarm {
  id: number;
  kind: "no-go" | "unseen" | "numbering" | "lost-sight";
  state: "open" | "acknowledged" | "false-alarm" | "superseded";
  raised_at: string;
  first_layer: number;
  last_layer: number;
  message: string;
}

interface Action {
  kind:
    | "acknowledge"
    | "false-alarm"
    | "note"
    | "decide"
    | "describe"
    | "stop-judging"
    | "resume-judging"
    | "correct-layer"
    | "new-build"
    | "notice";
  alarm?: number;
  layer?: number;
  part?: string;
  decision?: Decision;
  details?: Partial<Details>;
  machine?: { event: string };
  next_layer?: number;
  name?: string;
  text?: string;
  by?: string;
}

interface LoggedAction extends Action {
  at: string;
}

/** One layer of the summary. */
interface Row {
  layer: number;
  z_mm: number;
  verdict: Verdict;
  largest_missing_mm2: number;
  largest_excess_mm2: number;
  porosity_percent: number | null;
  porous_percent: number | null;
  bulging_percent: number | null;
  dull_percent: number | null;
  unmelted_percent: number | null;
  unseen_mm2: number | null;
  contrast: number | null;
  contrast_percent: number | null;
  drift_mm: number | null;
  shift_mm: number | null;
  jump_mm: number | null;
  rise_um?: number | null;
  waviness_um?: number | null;
  relative_rise?: number | null;
}

type Summary = { last_event: number } & { [Figure in keyof Row]-?: Row[Figure][] };

interface LayerResult {
  layer: number;
  z_mm: number;
  verdict: Verdict;
  reasons: string[];
  notes: string[];
  coverage: number;
  missing_mm2: number;
  excess_mm2: number;
  findings: Finding[];
  parts: PartResult[];
  causes?: Cause[];
  advice?: Advice[];
  file?: string;
  height?: { scaled: boolean; limit_um?: number; unmeasured?: string };
  transform: Transform | null;
  fields?: { fov_mm: Box; transform: Transform | null; unseen?: string }[];
}

interface Transform {
  shift_mm: Pair;
  rotation_deg: number;
  scale: number;
}

interface PartResult {
  name: string;
  nominal_mm2: number;
  porosity_percent: number;
  edge: { signed_mm: number } | null;
  surface?: { porous_percent: number; bulging_percent: number; dull_percent: number } | null;
  unmelted_percent?: number | null;
  unseen_mm2?: number | null;
  thin_section_percent?: number | null;
  height?: {
    rise_um?: number;
    waviness_um?: number;
    noise_um?: number;
    hidden_bowl_um?: number;
    relative_rise?: number;
    relative_waviness?: number;
    at_mm: Pair;
    against: string;
  };
}

/** Why a layer is not a go. */
interface Cause {
  kind: string;
  verdict: Verdict;
  part: string | null;
  track?: number | null;
  bbox_mm?: Box | null;
  text: string;
}

interface Advice {
  why: string;
  table: string;
  line: string;
}

interface Finding {
  kind: "missing" | "excess";
  class: string;
  area_mm2: number;
  centre_mm: Pair;
  bbox_mm: Box;
  part: string | null;
  also?: string[];
  no_go: boolean;
  track: number;
}

type FindingsQuery = {
  sort: string;
  descending: boolean;
  part?: string;
  kind?: string;
  no_go?: boolean;
  limit?: number;
};

/** A kind of cause that is no finding, in one part, over the whole build. */
interface Fault {
  kind: string;
  part: string | null;
  first_layer: number;
  last_layer: number;
  layers: number;
  worst_layer: number;
  text: string;
}

interface Track {
  id: number;
  kind: Finding["kind"];
  class: string;
  part: string | null;
  no_go: boolean;
  bbox_mm: Box;
  max_area_mm2: number;
  largest_layer?: number;
  first_layer: number;
  last_layer: number;
  depth_mm: number;
  volume_mm3: number;
  state: "open" | "healed";
}

interface Plan {
  scan: {
    exposure_scale: { max_j_mm2: number; colours: string[] };
    path_legend: { label: string; colour: string }[];
  } | null;
  remaining: { layers: number; time_s: number; pace: number | null } | null;
}

interface Mesh {
  positions: number[];
  triangles: number[];
}

interface DeviationModel {
  first_layer: number | null;
  last_layer: number | null;
  bounds_mm: Bounds;
  ghost: Mesh;
  missing: Mesh;
  excess: Mesh;
  unseen_mm: Pair[];
  parts: {
    name: string;
    verdict: Verdict;
    nominal_mm3: number;
    missing_mm3: number;
    excess_mm3: number;
  }[];
  loose_excess_mm3: number;
}
