% Writes the files beside it: run `octave-cli make.m` in this folder. Made with Octave 7.3.
% Each holds a value of every type that Octave can save, next to one small system.
warning("off", "all");
A = [-2 1 0; 0 -3 1; 1 0 -4]; N = [0 0.5 0; 0 0 0.25; 0.125 0 0]; B = [1; 2; 3]; C = [1 0 -1];
E = [2 0 0; 0 1 0; 0 1 3];

% The numeric types, which load alike from every format.
M = [1 0 2; 0 3 0.1];
v.scalar = 0.1;                   v.matrix = M;                     v.cube = reshape(1:12, 2, 3, 2);
v.diagonal = 2 * eye(2, 3);       v.range = 0:0.1:0.3;              v.falling = 3:-1:1;
v.no_range = 1:0;                 v.empty = zeros(0, 3);            v.special = [NaN NA Inf -Inf];
v.flag = true;                    v.mask = M > 0;                   v.sparse = sparse(M);
v.sparse_mask = sparse(M) > 0;    v.no_mask = sparse(M) > 9;        v.no_sparse = sparse(2, 3);
v.found = find([0 0.5 1] > 0);    [~, v.sorted] = sort([3 1 2]);
v.by_columns = eye(3)(:, [2 3 1]); v.by_rows = eye(3)([2 3 1], :);
v.complex_scalar = 1 + 2i;        v.complex_matrix = M * (1 - 1i);  v.complex_diagonal = 1i * eye(2);
v.complex_sparse = 1i * sparse(M); v.complex_cube = 1i * v.cube;    v.complex_real = complex(M);
v.float_scalar = single(0.1);     v.float_matrix = single(M);       v.float_diagonal = single(0.1 * eye(2));
v.float_complex_scalar = single(0.1i); v.float_complex_matrix = single(M * 1i);
v.float_complex_diagonal = single(0.1i * eye(2));
for type = {"int8", "int16", "int32", "int64", "uint8", "uint16", "uint32", "uint64"}
  v.([type{1} "_scalar"]) = cast(7, type{1});
  v.([type{1} "_matrix"]) = cast(10 * M, type{1});
end

% Text and containers.
v.quoted = 'note';                v.emoji = "é 😀";                 v.no_text = "";
v.text_matrix = ["ab"; "cd"];     v.text_column = ["a"; "b"; "c"];  v.text_cube = repmat("a", [2 2 2]);
v.like_a_record = sprintf("\n# name: N\n# type: scalar\n0\n\n");
v.from_windows = repmat(sprintf("line\r\n"), 1, 40);
v.cell = {1, "two", {find([0 1 1]), ["ab"; "cd"]}}; v.nulls = {[], '', ""};
v.no_cell = {};                   v.cell_cube = cell(1, 1, 2);
v.struct = struct("x", 1);        v.no_fields = struct();
v.structs = struct("x", {1, find([0 1 1])}); v.no_structs = struct("x", {});

% Only the text format takes these.
only_text.handle = @sin;          only_text.anonymous = @(x) x;
found = v.found;                  only_text.closure = @(x) N * found(x);
only_text.object = inline("x + 1"); only_text.cleanup = onCleanup(@() 1);
folder = tempname(); mkdir(folder);
file = fopen(fullfile(folder, "outer.m"), "w");
fputs(file, "function h = outer()\n h = @inner;\nend\nfunction inner()\nend\n");
fclose(file); addpath(folder);
only_text.subfunction = outer();

function write(name, format, strangers, model)
  % Every stranger stands at the top, and in a struct of its own before, between and after the
  % matrices, as a field, in a cell and in an inner struct.
  all = strangers;
  for [value, type] = strangers
    s = struct();
    s.first = value; s.A = model.A; s.inner.x = value; s.B = model.B; s.C = model.C;
    s.cell = {value, value}; s.N = model.N; s.before_last = value; s.E = model.E; s.last = value;
    all.with.(type) = s;
  end
  for [value, role] = model
    all.(role) = value;
  end
  save(format{:}, name, "-struct", "all");
end

model = struct("A", A, "N", N, "B", B, "C", C, "E", E);
save_header_format_string("# Created by Octave");
write("types.v7.mat", {"-v7"}, v, model);
write("types.v6.mat.gz", {"-v6", "-zip"}, v, model);
for [value, type] = only_text
  v.(type) = value;
end
write("types.txt.gz", {"-text", "-zip"}, v, model);
delete(fullfile(folder, "outer.m")); rmdir(folder);

% The special types as the system's own matrices.
s = struct("A", complex(A), "N", sparse(N) > 0, "B", find([1; 1; 1]), "C", 1:3);
s.E = eye(3)(:, [2 3 1]);
save -text special.txt -struct s
save -v7 special.mat -struct s

labels = v.text_matrix;
save -v4 v4.mat A N B C E labels
save -binary binary.mat A B C
save -hdf5 hdf5.mat A B C
save -ascii ascii.mat A B C
