// Two unit cubes that share the face x = 0, whose rim is a junction.
SetFactory("OpenCASCADE");
Box(1) = {-1, -0.5, -0.5, 1, 1, 1};
Box(2) = {0, -0.5, -0.5, 1, 1, 1};
BooleanFragments{ Volume{1, 2}; Delete; }{}
wall() = Surface In BoundingBox{-0.1, -1, -1, 0.1, 1, 1};
skin() = Surface{:};
skin() -= wall();
Physical Surface("skin", 1) = {skin()};
Physical Surface("wall", 2) = {wall()};
Physical Volume("left", 3) = {1};
Physical Volume("right", 4) = {2};
Mesh.MeshSizeMin = 0.25; Mesh.MeshSizeMax = 0.25;
