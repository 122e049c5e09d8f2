// Keeps one data graph loaded in DAF and answers queries on it.
//
//   daf_driver DATA.graph
//
// Each line of the input is "CAP_SECONDS QUERY.graph", and is answered by "MATCHES SECONDS READING".
// SECONDS is the CPU time of the four calls that DAF's own program times. The first of them parses the
// query's file, and READING is the time to do just that again. At the cap, SIGPROF ends the process.

#include <sys/time.h>

#include <cstdio>
#include <cstring>
#include <ctime>
#include <iostream>
#include <string>
#include <vector>

#include "include/backtrack.h"

static double spent;
static bool zeroing;

// When filtering finds no candidate, CandidateSpace's destructor deletes pointers that were never set.
// So the small arrays that its constructor makes, which is not timed, start as zeros.
void* operator new[](std::size_t bytes) {
    void* memory = operator new(bytes);
    return zeroing && bytes <= 4096 ? std::memset(memory, 0, bytes) : memory;
}

static double cpu_seconds() {
    timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return now.tv_sec + now.tv_nsec * 1e-9;
}

template <class Step>
static auto timed(Step step) {
    double start = cpu_seconds();
    auto result = step();
    spent += cpu_seconds() - start;
    return result;
}

static uint64_t count(const daf::DataGraph& data, const std::string& path) {
    daf::QueryGraph query(path);
    timed([&] { return query.LoadAndProcessGraph(data); });
    daf::DAG dag(data, query);
    timed([&] { return dag.BuildDAG(), true; });
    zeroing = true;
    daf::CandidateSpace space(data, query, dag);
    zeroing = false;
    if (!timed([&] { return space.BuildCS(); })) return 0;
    daf::Backtrack search(data, query, space);
    return timed([&] { return search.FindMatches(UINT64_MAX); });
}

struct Reader : daf::Graph {
    explicit Reader(const std::string& path) : Graph(path) {
        start_off_ = linear_adj_list_ = label_frequency_ = core_num_ = nullptr;
    }

    double seconds() {
        std::vector<std::vector<daf::Vertex>> neighbours;
        double start = cpu_seconds();
        LoadRoughGraph(&neighbours);
        return cpu_seconds() - start;
    }
};

int main(int argc, char** argv) {
    if (argc != 2) return std::fputs("usage: daf_driver DATA.graph\n", stderr), 2;
    std::string data_path = argv[1], path;
    daf::DataGraph data(data_path);
    data.LoadAndProcessGraph();
    for (double cap; std::cin >> cap >> std::ws && std::getline(std::cin, path);) {
        itimerval alarm{{0, 0}, {time_t(cap), suseconds_t((cap - time_t(cap)) * 1e6)}};
        setitimer(ITIMER_PROF, &alarm, nullptr);
        spent = 0;
        unsigned long long matches = count(data, path);
        std::printf("%llu %.9f %.9f\n", matches, spent, Reader(path).seconds());
        std::fflush(stdout);
    }
}
