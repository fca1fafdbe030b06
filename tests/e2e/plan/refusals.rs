use super::Workshop;
use crate::support::boxes_stl;

#[test]
fn impossible_settings_are_refused_with_the_reason_and_an_earlier_file_stays() {
    let workshop = Workshop::new();
    workshop.write("tower.stl", boxes_stl(&[[0., 0., 0., 200., 200., 150.]]));
    workshop.write("sunk.stl", boxes_stl(&[[0., 0., -5., 2., 2., -1.]]));
    workshop.write("foil.stl", boxes_stl(&[[0., 0., 0., 0.05, 0.05, 1.]]));
    workshop.configure("zero.toml", "block.stl", "[scan]\nhatch_mm = 0");
    workshop.write("kept", "earlier");
    let files = || std::fs::read_dir(workshop.path("")).unwrap().count();
    let before = files();
    for (command, reason) in [
        ("gcode block.stl --hatch-mm 0", "--hatch-mm"),
        ("gcode block.stl --layer-mm -1", "above zero"),
        ("gcode block.stl --layer-mm 0.000002", "layers"),
        (
            "gcode tower.stl --layer-mm 0.005 --hatch-mm 0.001",
            "million vectors",
        ),
        ("gcode sunk.stl", "no layer"),
        ("gcode foil.stl", "too thin"),
        ("gcode absent.stl", "absent.stl"),
        ("hatch block.stl --hatch-mm NaN", "--hatch-mm"),
        ("hatch --config zero.toml", "scan.hatch_mm"),
        ("hatch block.stl --power-w 100 --current-ma 2", "not both"),
        (
            "hatch tower.stl --pattern islands --island-mm 0.01 --hatch-mm 0.01",
            "million vectors",
        ),
        (
            "hatch block.stl --preview p.png --layer 41",
            "layers 1 to 40",
        ),
        ("hatch block.stl --preview p.jpg", ".png or .svg"),
        ("layers block.stl --min-mm 0.2 --max-mm 0.1", "--max-mm"),
        ("layers block.stl --angle-deg 91", "--angle-deg"),
    ] {
        workshop
            .run(&format!("plan {command} --out kept"))
            .expect_error(&[reason]);
    }
    let too_fine = workshop.run("plan exposure tower.stl --resolution-mm 0.001 --csv kept");
    too_fine.expect_error(&["coarser"]);
    assert_eq!((workshop.read("kept"), files()), ("earlier".into(), before));
}

#[test]
fn a_model_is_never_written_over() {
    let workshop = Workshop::new();
    workshop
        .run("plan gcode block.stl --out ./block.stl")
        .expect_error(&["one of the inputs"]);
    assert!(workshop.read("block.stl").starts_with("solid"));
}

#[cfg(unix)]
#[test]
fn a_link_keeps_pointing_at_the_new_file() {
    let workshop = Workshop::new();
    workshop.write("real.gcode", "earlier");
    std::os::unix::fs::symlink("real.gcode", workshop.path("link.gcode")).unwrap();
    workshop.plan("gcode block.stl --out link.gcode");
    assert!(workshop.read("real.gcode").ends_with("; end\n"));
}
