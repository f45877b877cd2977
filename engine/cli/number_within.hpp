// A check of an option's number. CLI11's own lets "nan" through, and its message gives limits to six decimal places.
#pragma once

#include <fmt/core.h>

#include <CLI/CLI.hpp>
#include <concepts>
#include <string>

namespace headway::cli {

template <typename Number>
auto number_within(Number least, Number most, const char* what = std::integral<Number> ? "whole number" : "number") {
  return [=](const std::string& text) {
    Number number{};
    const bool good = CLI::detail::lexical_cast(text, number) && number >= least && number <= most;
    return good ? "" : fmt::format("give a {} from {} to {}", what, least, most);
  };
}

}  // namespace headway::cli
