#include "engine/origin/response_reader.hpp"

#include <gmock/gmock.h>

#include "tests/upstream/text.hpp"

namespace headway::origin {
namespace {

using namespace std::string_literals;
using Line = ResponseReader::Line;

constexpr std::string_view chunked_head = "HTTP/1.1 200 OK\r\nTransfer-Encoding: Chunked\r\n\r\n";

Line read_head(ResponseReader& reader, std::string_view text) {
  Line last = Line::partial;
  while (!text.empty() && last != Line::malformed) {
    const std::size_t size = text.find('\n') + 1;
    last = reader.take_line(text.substr(0, size));
    text.remove_prefix(size);
  }
  return last;
}

Line verdict_on(std::string_view head) {
  ResponseReader reader{false};
  return read_head(reader, head);
}

TEST(ResponseReader, MendsWhatTheStandardLetsAProxyMend) {
  ResponseReader reader{false};
  ASSERT_EQ(read_head(reader,
                      "HTTP/1.1 299\nA \t: b \r\n\t c\r\nEmpty:\r\nContent-Length: 5, 5\r\ncontent-length: 5\r\n"
                      "Latin: \xE9\r\n\n"),
            Line::head);
  EXPECT_EQ(reader.head().status, 299);
  EXPECT_EQ(text_of(reader.head().fields), "A: b c\nEmpty: \nContent-Length: 5\nLatin: \xE9\n");
  EXPECT_EQ(reader.head().content_length, 5);
}

TEST(ResponseReader, RefusesAWrongStatusLine) {
  for (const std::string line :
       {"", "HTTP/2 200", "HTTP/2.0 200 OK", "http/1.1 200 OK", "HTTP/1.1  200 OK", "HTTP/1.1 20", "HTTP/1.1 2000",
        "HTTP/1.1 099 Low", "HTTP/1.1 101 Switch", "HTTP/1.1 200 a\rb"}) {
    EXPECT_EQ(verdict_on(line + "\r\n\r\n"), Line::malformed) << line;
  }
}

TEST(ResponseReader, RefusesFieldsThatCouldBeReadTwoWays) {
  const std::vector<std::string> cases{
      "A: b\0c"s,
      "A: b\rC: d",
      " A: b",
      "No colon",
      ": b",
      "A B: c",
      "Content-Length: 5\r\nContent-Length: 6",
      "Content-Length: 5, 6",
      "Content-Length: 5,",
      "Content-Length:",
      "Content-Length: +5",
      "Content-Length: 0x5",
      "Content-Length: 9223372036854775808",
      "Content-Length : 5",
      "Content-Length:\r\n 5",
      "Content-Length: 5\r\nTransfer-Encoding: chunked",
      "Transfer-Encoding: gzip, chunked",
      "Transfer-Encoding: identity",
      "Transfer-Encoding: chunked\r\nTransfer-Encoding: chunked",
      "Transfer-Encoding:\r\n chunked",
  };
  for (const std::string& fields : cases) {
    EXPECT_EQ(verdict_on("HTTP/1.1 200 OK\r\n" + fields + "\r\n\r\n"), Line::malformed) << fields;
  }
  EXPECT_EQ(verdict_on("HTTP/1.0 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n"), Line::malformed);
}

TEST(ResponseReader, BoundsHeadsInterimOnesIncluded) {
  const auto repeated = [](std::string_view text, int count) {
    std::string all;
    while (count-- > 0) all += text;
    return all;
  };
  EXPECT_EQ(verdict_on("HTTP/1.1 200\r\n" + repeated("A: b\r\n", 256) + "\r\n"), Line::head);
  EXPECT_EQ(verdict_on("HTTP/1.1 200\r\n" + repeated("A: b\r\n", 257) + "\r\n"), Line::malformed);
  EXPECT_EQ(verdict_on(repeated("HTTP/1.1 102\r\n\r\n", 4096)), Line::interim);
  EXPECT_EQ(verdict_on(repeated("HTTP/1.1 102\r\n\r\n", 4097)), Line::malformed);
}

TEST(ResponseReader, SomeResponsesHaveNoBodyWhateverTheirFieldsSay) {
  for (const auto& [answers_head, status] : {std::pair{true, "200"s}, {false, "204"s}, {false, "304"s}}) {
    for (const char* field : {"Content-Length: 5", "Transfer-Encoding: gzip, chunked"}) {
      ResponseReader reader{answers_head};
      ASSERT_EQ(read_head(reader, "HTTP/1.1 " + status + "\r\n" + field + "\r\n\r\n"), Line::head);
      EXPECT_TRUE(reader.complete() && !reader.head().has_body) << status << field;
    }
  }
}

TEST(ResponseReader, UndoesChunksHoweverTheyArrive) {
  constexpr std::string_view body = "2;a=b\r\nhe\r\n003\r\nllo\r\n0\r\nTrailing: field\r\n\r\n";
  for (std::size_t split = 1; split < body.size(); ++split) {
    ResponseReader reader{false};
    read_head(reader, chunked_head);
    std::string content{reader.take_body(body.substr(0, split)).bytes};
    EXPECT_FALSE(reader.complete());
    const ResponseReader::Body rest = reader.take_body(body.substr(split));
    EXPECT_EQ(content.append(rest.bytes), "hello");
    EXPECT_TRUE(reader.complete() && !rest.surplus && !rest.malformed);
  }
}

TEST(ResponseReader, RefusesWrongChunks) {
  for (const std::string_view body : {"x\r\n", "2\r\nabc\r\n", "-1\r\n", "10000000000000000\r\n"}) {
    ResponseReader reader{false};
    read_head(reader, chunked_head);
    EXPECT_TRUE(reader.take_body(body).malformed) << body;
  }
}

}  // namespace
}  // namespace headway::origin
