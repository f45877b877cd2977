// A worker's recorder, with the test in place of the access log's thread.
#pragma once

#include <gtest/gtest.h>

#include <algorithm>
#include <string>
#include <vector>

#include "engine/http/access/line.hpp"
#include "engine/http/access/recorder.hpp"

namespace headway::http::access {

struct Logbook {
  struct Line {
    std::string request;  // method and target
    std::uint16_t status;
    std::uint64_t bytes;
    bool completed;
    Duration duration;
    tcp::Figures figures;
    std::string json;
  };

  explicit Logbook(Feed::Size size = Feed::Size::for_connections(0)) : feed(size) { feed.on = true; }

  // Those that have ended since the last call.
  std::vector<Line> take() {
    std::vector<Line> lines;
    for (Entry* entry = nullptr; feed.ended.pop(entry);) {
      text_of(*entry, Format::combined);
      lines.push_back({std::string{entry->asked.method}.append(" ").append(entry->asked.target), entry->status,
                       entry->body_bytes, entry->completed, entry->duration, entry->figures,
                       text_of(*entry, Format::json)});
      EXPECT_TRUE(feed.spent.push(entry));
    }
    return lines;
  }

  // Once every connection has gone.
  void expect_all_freed() {
    const std::size_t count = take().size();
    for (std::size_t i = 0; i <= count; ++i) recorder.begin_turn({}, {});
    EXPECT_EQ(recorder.use().used, 0U);
  }

  static std::string text_of(const Entry& entry, Format format) {
    std::string text;
    append_line(entry, format, text);
    EXPECT_TRUE(text.ends_with('\n'));
    EXPECT_EQ(std::ranges::count_if(text, [](char c) { return c < ' ' || c > '~'; }), 1) << text;
    if (format == Format::combined) {
      EXPECT_EQ(std::ranges::count(text, '"'), 6) << text;
    }
    return text;
  }

  Feed feed;
  Recorder recorder{feed, 4096};
};

}  // namespace headway::http::access
