#include "engine/control/log.hpp"

#include <spdlog/sinks/stdout_color_sinks.h>
#include <spdlog/spdlog.h>

namespace headway::control {
namespace {

spdlog::logger& logger() {
  static const auto made = [] {
    auto log = spdlog::stderr_color_mt("headway");
    log->set_pattern("%Y-%m-%dT%T.%e%z %^%l%$ %v");
    return log;
  }();
  return *made;
}

}  // namespace

void log_info(std::string_view line) {
  logger().info(line);
}

void log_warning(std::string_view line) {
  logger().warn(line);
}

}  // namespace headway::control
