// The command's end of `headway ctl capture`. It takes over the process's signals, so a process runs one.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "engine/control/endpoint.hpp"

namespace headway::capture {

struct Options {
  std::string file;  // "-" for standard output
  std::string filter;
  std::optional<std::string> port;
  std::uint32_t snaplen = 0;  // 0 for whole packets
  std::optional<std::uint64_t> count;
  std::optional<double> seconds;
};

struct Outcome {
  std::uint64_t captured = 0;
  std::uint64_t dropped = 0;
  bool edge_stopped = false;
};

// Captures until a limit or a signal, or until the edge or the file's reader goes. The file is not touched unless the
// edge agrees. A bad filter throws std::invalid_argument, and any other failure std::runtime_error.
Outcome run(const control::Endpoint& endpoint, const Options& options);

}  // namespace headway::capture
