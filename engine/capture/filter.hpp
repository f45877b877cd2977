// tcpdump's filters, as classic BPF. `headway ctl` compiles one, which may look up names; the edge checks it; and then
// any number of workers may run it.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "drivers/port_watch.hpp"

struct bpf_insn;  // NOLINT(readability-identifier-naming): libpcap's

namespace headway::capture {

// Each instruction as one number: its code, jt, jf and k, from the top down.
using Program = std::vector<std::uint64_t>;

// For Ethernet frames. An empty expression matches all. Throws std::invalid_argument, with libpcap's reason.
Program compile(const std::string& expression);

class Filter {
 public:
  // Throws std::invalid_argument for a program that could loop, or that libpcap's interpreter could not run.
  explicit Filter(const Program& program);
  Filter(const Filter&) = delete;
  Filter& operator=(const Filter&) = delete;
  ~Filter();

  // `scratch` is the caller's own, for a packet that lies in several buffers.
  [[nodiscard]] bool matches(const drivers::Frame& frame, drivers::Direction direction,
                             std::span<std::uint8_t> scratch) const;

 private:
  std::array<std::vector<bpf_insn>, 2> programs_;  // by direction
};

}  // namespace headway::capture
