// Runs one of GEDLIB's methods on the pairs of graphs on standard input, and prints a line for each:
// the lower bound, the upper bound and the CPU seconds of the method alone.
//
//     gedlib ANCHOR_AWARE_GED|IPFP|REFINE 'its options'
//
// A pair is the costs of nodes, the costs of edges, and the two graphs. Costs are the number of labels, what deleting
// or inserting each costs, and a table of what each change costs. A graph is its numbers of nodes and edges, each
// node's label, and each edge's ends and label.

#include <cstdio>
#include <ctime>

#include "src/env/ged_env.hpp"

struct Prices {
    std::vector<double> alone, changes;

    bool read() {
        std::size_t labels;
        if (!(std::cin >> labels)) return false;
        alone.resize(labels);
        changes.resize(labels * labels);
        for (double &cost : alone) std::cin >> cost;
        for (double &cost : changes) std::cin >> cost;
        return true;
    }

    double change(int a, int b) const { return changes[a * alone.size() + b]; }
};

struct Costs : ged::EditCosts<int, int> {
    Prices nodes, edges;

    double node_ins_cost_fun(const int &a) const override { return nodes.alone[a]; }
    double node_del_cost_fun(const int &a) const override { return nodes.alone[a]; }
    double node_rel_cost_fun(const int &a, const int &b) const override { return nodes.change(a, b); }
    double edge_ins_cost_fun(const int &a) const override { return edges.alone[a]; }
    double edge_del_cost_fun(const int &a) const override { return edges.alone[a]; }
    double edge_rel_cost_fun(const int &a, const int &b) const override { return edges.change(a, b); }
};

int main(int count, char **arguments) {
    using Method = ged::Options::GEDMethod;
    const std::map<std::string, Method> methods{{"ANCHOR_AWARE_GED", Method::ANCHOR_AWARE_GED},
                                                {"IPFP", Method::IPFP},
                                                {"REFINE", Method::REFINE}};
    if (count != 3) return 2;
    std::cout.rdbuf(nullptr);  // GEDLIB's solvers print notes there
    for (Costs costs; costs.nodes.read() && costs.edges.read();) {
        ged::GEDEnv<int, int, int> graphs;
        const auto a = graphs.add_graph(), b = graphs.add_graph();
        for (const auto graph : {a, b}) {
            int nodes, edges, source, target, label;
            std::cin >> nodes >> edges;
            for (int node = 0; node < nodes && std::cin >> label; node++) graphs.add_node(graph, node, label);
            while (edges-- && std::cin >> source >> target >> label) graphs.add_edge(graph, source, target, label);
        }
        graphs.set_edit_costs(&costs);
        graphs.init();
        graphs.set_method(methods.at(arguments[1]), arguments[2]);
        const std::clock_t started = std::clock();
        graphs.run_method(a, b);
        const double seconds = double(std::clock() - started) / CLOCKS_PER_SEC;
        std::printf("%.12g %.12g %g\n", graphs.get_lower_bound(a, b), graphs.get_upper_bound(a, b), seconds);
    }
}
