// Rows of text, and the numbers that go in them.
#pragma once

#include <string>
#include <vector>

#include "engine/base/units.hpp"

namespace headway::sim {

using Row = std::vector<std::string>;

struct Table {
  std::string title;
  Row head;
  std::vector<Row> rows;
};

// Without the title. The columns line up, so it reads as well in a terminal.
std::string to_markdown(const Table& table);

// `page` with the first table under the heading that is this one's title replaced. Throws std::runtime_error.
std::string with_table(const std::string& page, const Table& table);

// To three figures, or four where those would hide a millisecond.
std::string time_text(Duration time);
std::string rate_text(double bits_per_second);
std::string percent_text(double share);
// How `after` differs from `before`, such as "-12.5%".
std::string change_text(double before, double after);

}  // namespace headway::sim
