// A 20 x 16 patch on a 40 x 40 x 3 substrate over a ground plane. Coordinates are millimetres.
SetFactory("OpenCASCADE");
Box(1) = {-20, -20, 0, 40, 40, 3};
Rectangle(10) = {-10, -8, 3, 20, 16};
// Fragments make the patch and the substrate share their vertices and edges.
BooleanFragments{ Volume{1}; Delete; }{ Surface{10}; Delete; }
patch() = Surface In BoundingBox{-11, -9, 2, 11, 9, 4};
ground() = Surface In BoundingBox{-21, -21, -1, 21, 21, 1};
rest() = Surface{:};
rest() -= {patch(), ground()};
Physical Surface("patch") = {patch()};
Physical Surface("ground") = {ground()};
Physical Surface("substrate") = {rest()};
Mesh.MeshSizeMin = 3; Mesh.MeshSizeMax = 3;
