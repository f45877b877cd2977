// headway-sim's command line.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "bench/sim/question.hpp"

namespace headway::sim {

struct Options {
  enum class Command : std::uint8_t { compare, rfc, stress, replay };

  Command command = Command::compare;
  Question question;
  std::vector<Variant> variants;
  std::string subject;  // the question, in a line

  // Files to write, where not empty.
  std::string html;
  std::string svg;
  std::string pcap;
  std::string update;
  bool json = false;

  std::uint64_t first_case = 0;
  std::uint64_t cases = 5000;
};

// Nothing if it has printed help. Throws std::invalid_argument, or config::Error for a port file.
std::optional<Options> parse_command_line(int argc, const char* const* argv);

}  // namespace headway::sim
