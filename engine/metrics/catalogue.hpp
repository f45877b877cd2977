// The metric for each figure of `headway ctl stats --json`. Constant, so for any thread.
#pragma once

#include <span>
#include <string_view>

namespace headway::metrics {

struct Entry {
  // Keys, with dots between. "{label}" stands for any key or part of one, and gives that label its value;
  // "{label:a|b}" stands for only those. An item of a list goes by the value of its first field. A figure belongs to
  // the first entry that leads to it.
  std::string_view path;
  // A released one never changes. A counter's ends in "_total". One that ends in "_info" is for an object, and takes
  // the texts that are left in it as labels. With none, the figure is left out.
  std::string_view name;
  std::string_view help;
};

std::span<const Entry> catalogue();

}  // namespace headway::metrics
