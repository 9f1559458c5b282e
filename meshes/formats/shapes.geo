// A unit cube of one hexahedron, and one of two prisms beside it. Their groups of faces and of solids share tags.
Point(1) = {0, 0, 0};
Extrude {1, 0, 0} { Point{1}; Layers{1}; }
square[] = Extrude {0, 1, 0} { Line{1}; Layers{1}; Recombine; };
halves[] = Extrude {0, -1, 0} { Line{1}; Layers{1}; };
brick[] = Extrude {0, 0, 1} { Surface{square[1]}; Layers{1}; Recombine; };
wedges[] = Extrude {0, 0, 1} { Surface{halves[1]}; Layers{1}; Recombine; };
Physical Surface("skin", 1) = CombinedBoundary { Volume{brick[1], wedges[1]}; };
Physical Volume("glass", 1) = {brick[1], wedges[1]};
