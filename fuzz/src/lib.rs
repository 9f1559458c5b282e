//! What must hold for any bytes that are offered as a mesh.

use hmaxwell::mesh::Surface;

/// A file gives an error that names it, or a sound surface.
pub fn read(bytes: &[u8], name: &str) {
    match Surface::from_bytes(bytes, name) {
        Ok(surface) => check(&surface),
        Err(error) => assert!(error.to_string().starts_with(name)),
    }
}

/// Remeshing gives an error, or a sound surface.
pub fn remesh(bytes: &[u8]) {
    let Ok(surface) = Surface::from_bytes(bytes, "body.obj") else { return };
    if let Ok(remeshed) = surface.remeshed(surface.bounding_box().diameter() / 2.0) {
        check(&remeshed);
    }
}

fn check(surface: &Surface) {
    for t in 0..surface.triangles().len() {
        assert!((surface.normal(t).norm() - 1.0).abs() < 1e-9);
        assert!(surface.parts()[surface.part_of(t)].triangles.binary_search(&t).is_ok());
    }
    let info = surface.info();
    assert!(info.area.is_finite() && info.shortest_edge > 0.0);
}
