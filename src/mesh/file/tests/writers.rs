//! Writers of every format for the tests, made from the formats' descriptions and not from the readers.

use crate::Vec3;
use fastrand::Rng;

/// A wavy sheet whose coordinates every format holds exactly, with each triangle in group 1 or 2.
pub struct Sheet {
    pub vertices: Vec<Vec3>,
    pub triangles: Vec<([usize; 3], usize)>,
    /// The node number of each vertex, for the formats that have any.
    nodes: Vec<usize>,
}

pub const NAMES: [&str; 2] = ["façade", "roof"];

/// What a format calls the groups.
#[derive(Clone, Copy, PartialEq)]
pub enum Keys {
    None,
    Tags,
    Names,
}

pub struct Sample {
    pub extension: &'static str,
    pub bytes: Vec<u8>,
    pub is_text: bool,
    pub keys: Keys,
}

impl Sheet {
    pub fn random(rng: &mut Rng) -> Self {
        let (columns, rows) = (rng.usize(2..5), rng.usize(2..5));
        let mut jitter = || f64::from(rng.i32(-15..16)) / 64.0;
        let point = |i: usize| Vec3::new((i % columns) as f64 + jitter(), jitter() - (i / columns) as f64, jitter());
        let vertices: Vec<Vec3> = (0..columns * rows).map(point).collect();
        let cells = (0..columns * (rows - 1)).filter(|i| i % columns != columns - 1);
        let halves: Vec<_> =
            cells.flat_map(|i| [[i, i + 1, i + columns], [i + 1, i + columns + 1, i + columns]]).collect();
        let (border, stride) = (rng.usize(1..halves.len()), rng.choice([1, 7, 500_000]).unwrap());
        let mut nodes: Vec<usize> = (0..vertices.len()).map(|v| 1 + v * stride).collect();
        rng.shuffle(&mut nodes);
        Self {
            vertices,
            nodes,
            triangles: halves.into_iter().zip(0..).map(|(c, t)| (c, 1 + usize::from(t >= border))).collect(),
        }
    }

    pub fn in_every_format(&self) -> Vec<Sample> {
        let text = |extension, text: String, keys| Sample { extension, bytes: text.into(), is_text: true, keys };
        let binary = |extension, bytes, keys| Sample { extension, bytes, is_text: false, keys };
        vec![
            text("msh", self.gmsh_2(), Keys::Names),
            text("stl", self.stl(), Keys::Names),
            text("obj", self.obj(), Keys::Names),
            text("ply", self.ply(), Keys::Tags),
            text("off", self.off(), Keys::None),
            text("nas", self.nastran(|fields| fields.iter().map(|field| format!("{field:<8}")).collect()), Keys::Names),
            text(
                "nas",
                self.nastran(|fields| {
                    fields
                        .iter()
                        .map(|field| format!("{field}\t"))
                        .map(|mut field| {
                            field.truncate(8);
                            field
                        })
                        .collect()
                }),
                Keys::Names,
            ),
            text("bdf", self.nastran(|fields| fields.join(", ")), Keys::Names),
            text("bdf", self.nastran(large_field), Keys::Names),
            text("unv", self.unv(), Keys::Names),
            binary("msh", self.gmsh_40_binary(), Keys::Tags),
            binary("stl", self.stl_binary(), Keys::None),
            binary("ply", self.ply_binary(false), Keys::Tags),
            binary("ply", self.ply_binary(true), Keys::Tags),
        ]
    }

    fn each_vertex(&self, line: impl Fn(usize, [f64; 3]) -> String) -> String {
        self.nodes.iter().zip(&self.vertices).map(|(&node, vertex)| line(node, vertex.0) + "\n").collect()
    }

    fn each_triangle(&self, line: impl Fn(usize, [usize; 3], usize) -> String) -> String {
        self.triangles.iter().zip(1..).map(|(&(corners, group), number)| line(number, corners, group) + "\n").collect()
    }

    fn node_list(&self, corners: [usize; 3]) -> String {
        corners.map(|v| format!("{:10}", self.nodes[v])).concat()
    }

    fn gmsh_2(&self) -> String {
        format!(
            "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n2\n2 1 \"{}\"\n2 2 \"{}\"\n$EndPhysicalNames\n\
             $Nodes\n{}\n{}$EndNodes\n$Elements\n{}\n{}$EndElements\n",
            NAMES[0],
            NAMES[1],
            self.vertices.len(),
            self.each_vertex(|node, [x, y, z]| format!("{node} {x:?} {y:e} {z:?}")),
            self.triangles.len(),
            self.each_triangle(|number, corners, group| format!("{number} 2 2 {group} 9{}", self.node_list(corners))),
        )
    }

    fn gmsh_40_binary(&self) -> Vec<u8> {
        let ints = |values: &[usize]| values.iter().flat_map(|&n| (n as i32).to_le_bytes()).collect::<Vec<u8>>();
        let longs = |values: &[usize]| values.iter().flat_map(|&n| (n as u64).to_le_bytes()).collect::<Vec<u8>>();
        let mut file = vec![b"$MeshFormat\n4 1 8\n".into(), ints(&[1]), b"\n$EndMeshFormat\n$Entities\n".into()];
        file.extend([longs(&[1, 0, 2, 0]), ints(&[1]), vec![0; 48], longs(&[0])]);
        file.extend(
            [1, 2].map(|tag| [ints(&[10 + tag]), vec![0; 48], longs(&[1]), ints(&[tag]), longs(&[0])].concat()),
        );
        let count = self.vertices.len();
        file.extend([b"\n$EndEntities\n$Nodes\n".into(), longs(&[1, count]), ints(&[11, 2, 1]), longs(&[count])]);
        for (&node, &Vec3([x, y, z])) in self.nodes.iter().zip(&self.vertices) {
            file.extend([ints(&[node]), [x, y, z, 0.5, 0.5].map(f64::to_le_bytes).concat()]);
        }
        file.extend([b"\n$EndNodes\n$Elements\n".into(), longs(&[self.triangles.len(); 2])]);
        for (&(corners, group), number) in self.triangles.iter().zip(1..) {
            file.extend([
                ints(&[10 + group, 2, 2]),
                longs(&[1]),
                ints(&[number]),
                ints(&corners.map(|v| self.nodes[v])),
            ]);
        }
        [file.concat(), b"\n$EndElements\n".into()].concat()
    }

    fn stl(&self) -> String {
        self.each_triangle(|_, corners, group| {
            let [a, b, c] = corners.map(|v| self.vertices[v].0).map(|[x, y, z]| format!("vertex {x:e} {y:?} {z:?}"));
            format!(
                "solid {}\nfacet normal 0 0 1\nouter loop\n{a}\n{b}\n{c}\nendloop\nendfacet\nendsolid",
                NAMES[group - 1]
            )
        })
    }

    fn stl_binary(&self) -> Vec<u8> {
        let mut file = [&[b' '; 80][..], &(self.triangles.len() as u32).to_le_bytes()].concat();
        for (corners, _) in &self.triangles {
            file.extend([0; 12]);
            file.extend(corners.iter().flat_map(|&v| self.vertices[v].0).flat_map(|x| (x as f32).to_le_bytes()));
            file.extend([0; 2]);
        }
        file
    }

    fn obj(&self) -> String {
        let faces = self.each_triangle(|_, [a, b, c], group| {
            let backwards = c as isize - self.vertices.len() as isize;
            format!("g {}\nf {}/1/1 {}//1 \\\n {backwards} # a face", NAMES[group - 1], a + 1, b + 1)
        });
        format!(
            "# a sheet\n{}vn 0 0 1\nvt 0 0\nl 1 2\n{faces}",
            self.each_vertex(|_, [x, y, z]| format!("v {x:?} {y:e} {z:?}"))
        )
    }

    fn ply_header(&self, format: &str) -> String {
        format!(
            "ply\nformat {format} 1.0\ncomment a sheet\nelement vertex {}\nproperty double x\nproperty uchar red\n\
             property float y\nproperty float z\nelement face {}\nproperty list uchar int vertex_indices\n\
             property list uchar float texcoord\nproperty short part\nend_header\n",
            self.vertices.len(),
            self.triangles.len()
        )
    }

    fn ply(&self) -> String {
        self.ply_header("ascii")
            + &self.each_vertex(|_, [x, y, z]| format!("{x:e} 255 {y:?} {z:?}"))
            + &self.each_triangle(|_, [a, b, c], group| format!("3 {a} {b} {c} 1 0.5 {group}"))
    }

    fn ply_binary(&self, big_endian: bool) -> Vec<u8> {
        let mut fields: Vec<Vec<u8>> = Vec::new();
        for &Vec3([x, y, z]) in &self.vertices {
            fields.extend([x.to_le_bytes().into(), vec![255]]);
            fields.extend([y, z].map(|x| (x as f32).to_le_bytes().into()));
        }
        for &(corners, group) in &self.triangles {
            fields.push(vec![3]);
            fields.extend(corners.map(|v| (v as i32).to_le_bytes().into()));
            fields.extend([vec![1], vec![0; 4], (group as i16).to_le_bytes().into()]);
        }
        fields.iter_mut().filter(|_| big_endian).for_each(|field| field.reverse());
        let header = self.ply_header(if big_endian { "binary_big_endian" } else { "binary_little_endian" });
        [header.into(), fields.concat()].concat()
    }

    fn off(&self) -> String {
        format!("COFF\n# a sheet\n{} {} 0\n", self.vertices.len(), self.triangles.len())
            + &self.each_vertex(|_, [x, y, z]| format!("{x:?} {y:e} {z:?} 1 0 0 1"))
            + &self.each_triangle(|_, [a, b, c], _| format!("3 {a} {b} {c}"))
    }

    fn nastran(&self, card: impl Fn(&[String]) -> String) -> String {
        let real = |x: f64| format!("{:.0}.", x * 64.0);
        let grids = self.each_vertex(|node, [x, y, z]| {
            // Exact, in sixty-fourths, and short enough for a small field.
            card(&["GRID".into(), node.to_string(), String::new(), real(x), real(y * 10.0) + "-1", real(z)])
        });
        let elements = self.each_triangle(|number, corners, group| {
            let [a, b, c] = corners.map(|v| self.nodes[v].to_string());
            card(&["CTRIA3".into(), number.to_string(), group.to_string(), a, b, c])
        });
        let names = format!("$HMNAME PROP        1\"{}\" 4\n$ANSA_NAME_COMMENT;2;PSHELL;{};", NAMES[0], NAMES[1]);
        format!("SOL 101\nCEND\nBEGIN BULK\n{elements}{names}\n{grids}ENDDATA\n")
    }

    fn unv(&self) -> String {
        let group = |tag: usize| {
            let members = self.triangles.iter().zip(1..).filter(|((_, group), _)| *group == tag);
            let members: Vec<String> =
                members.map(|(_, number)| format!("{:10}{number:10}{:10}{:10}", 8, 0, 0)).collect();
            let lines: String = members.chunks(2).map(|pair| pair.concat() + "\n").collect();
            format!("{tag:10}{}{:10}\n{}\n{lines}", format!("{:10}", 0).repeat(6), members.len(), NAMES[tag - 1])
        };
        format!(
            "    -1\n   151\nsheet\n    -1\n    -1\n  2411\n{}    -1\n    -1\n  2412\n{}    -1\n    -1\n  2467\n{}{}    -1\n",
            self.each_vertex(|node, point| {
                format!("{node:10} 1 1 11\n{}", point.map(|x| format!("{x:25.16E}").replace('E', "D")).concat())
            }),
            self.each_triangle(|number, corners, _| format!("{number:10} 91 1 1 7 3\n{}", self.node_list(corners))),
            group(1),
            group(2)
        )
    }
}

fn large_field(fields: &[String]) -> String {
    let columns = |fields: &[String]| fields.iter().map(|field| format!("{field:>16}")).collect::<String>();
    format!("{:<8}{}*A\n*A      {}", format!("{}*", fields[0]), columns(&fields[1..5]), columns(&fields[5..]))
}
