// "What would these settings do on that path?" Each set of settings meets the same paths and the same luck.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "bench/sim/mix.hpp"
#include "bench/sim/summary.hpp"
#include "bench/sim/table.hpp"

namespace headway::sim {

struct Variant {
  std::string name;
  tcp::PortSettings port;
};

struct Question {
  path::TwoWay path;
  Tunnel tunnel;
  std::optional<Mix> mix;      // in place of the path
  std::optional<Offset> size;  // if absent, the mix's
  Fetch client;                // its address and receiver
  unsigned connections = 1;    // at once
  unsigned visits = 1;         // in turn, to a server that remembers
  std::vector<tcp::Settings> competitors;
  unsigned runs = 1;

  // Whether one run can differ from the next.
  [[nodiscard]] bool has_chance() const;
  // The fetch that is under study comes first among those that are not in the background.
  [[nodiscard]] Scenario scenario(const tcp::PortSettings& port, unsigned run) const;
  [[nodiscard]] std::size_t first_fetch() const { return competitors.size(); }
};

// The observers see the first run.
Summary answer(const Question& question, const tcp::PortSettings& port, std::span<Observer* const> observers = {});

// A column for each variant.
Table comparison(const Question& question, std::span<const Variant> variants, std::span<const Summary> summaries);

}  // namespace headway::sim
