// Keeps one data graph loaded in the reference counter, whose source is named by the macro REFERENCE.
//
//   reference_driver GRAPH.bin THETA PATTERN.graph...
//
// GRAPH.bin holds 32-bit numbers: the node count, the labels, the offsets and the neighbours. For each
// pattern, a line gives the CPU seconds of the call that the counter's own program times, and the counts.

#define main reference_main
#include REFERENCE
#undef main

static vector<unsigned> numbers(std::ifstream& in, size_t count) {
    vector<unsigned> values(count);
    if (!in.read(reinterpret_cast<char*>(values.data()), 4 * count)) die("the graph's file is too short");
    return values;
}

int main(int argc, char** argv) {
    std::ifstream in(argv[1], std::ios::binary);
    Graph data;
    data.n = numbers(in, 1)[0];
    for (unsigned label : numbers(in, data.n)) data.label.push_back(label);
    vector<unsigned> offsets = numbers(in, data.n + 1);
    for (int node = 0; node < data.n; node++) {
        vector<unsigned> around = numbers(in, offsets[node + 1] - offsets[node]);
        data.adj.emplace_back(around.begin(), std::unique(around.begin(), around.end()));
    }

    int theta = std::atoi(argv[2]);
    for (int argument = 3; argument < argc; argument++) {
        Graph pattern = read_graph(argv[argument]);
        std::clock_t start = std::clock();
        Tally total = Counter(data, pattern, theta).run();
        std::printf("%.6f", double(std::clock() - start) / CLOCKS_PER_SEC);
        for (int missing = 0; missing <= theta; missing++) std::printf(" %s", decimal(total[missing]).c_str());
        std::printf("\n");
    }
}
