#include "bench/gen/response.hpp"

#include "tests/gen/script.hpp"

namespace headway::gen::test {
namespace {

// "ok", a fault's name or "incomplete", for a stream that should carry "hello". Every way to cut it must agree.
std::string outcome_of(const std::string& stream, bool then_close = false) {
  const Resource resource{.length = 5, .content = "hello"};
  ReaderMemory memory{1};
  std::string agreed;
  for (std::size_t cut = 0; cut <= std::min<std::size_t>(stream.size(), 200); ++cut) {
    ResponseReader reader;
    reader.expect(resource);
    reader.read(view_of(stream).first(cut), memory);
    reader.read(view_of(stream).subspan(cut), memory);
    if (then_close) reader.end_of_stream();
    std::string outcome = reader.complete() ? "ok" : "incomplete";
    if (const auto fault = reader.fault()) outcome = name_of(*fault);
    if (cut == 0) agreed = outcome;
    EXPECT_EQ(outcome, agreed) << "cut at " << cut;
    reader.clear(memory);
  }
  return agreed;
}

const std::string ok = "HTTP/1.1 200 OK\r\n";
const std::string chunked = ok + "Transfer-Encoding: chunked\r\n\r\n";

TEST(Responses, EndInEachOfTheWaysOfRfc9112) {
  EXPECT_EQ(outcome_of(ok + "content-LENGTH:\t5 \r\n\r\nhello"), "ok");
  EXPECT_EQ(outcome_of(chunked + "2;x=y\r\nhe\r\n3\r\nllo\r\n0\r\nTrailer: z\r\n\r\n"), "ok");
  EXPECT_EQ(outcome_of(ok + "\r\nhello"), "incomplete");
  EXPECT_EQ(outcome_of(ok + "\r\nhello", true), "ok");
  EXPECT_EQ(outcome_of("HTTP/1.1 103 Early Hints\r\n\r\n" + ok + "Content-Length: 5\r\n\r\nhello"), "ok");
}

TEST(Responses, AKnownHeadStandsOnlyForThoseThatMeanTheSame) {
  const std::string known = ok + "ETag: \"abcdefghijklmnopqrs\"\r\nContent-Length: 5\r\n\r\n";
  KnownHead head;
  EXPECT_FALSE(head.begins(known));
  head.learn(known, parse_head(known).value());
  const auto with = [&](std::string_view old_part, std::string_view part) {
    return std::string{known}.replace(known.find(old_part), part.size(), part) + "hello";
  };
  EXPECT_TRUE(head.begins(with("abc", "xyz")));
  EXPECT_FALSE(head.begins(with("abc", "\r\nConnection: close")));
  EXPECT_FALSE(head.begins(with("200", "206")));
  EXPECT_FALSE(head.begins(with(": 5", ": 4")));
  EXPECT_FALSE(head.begins(with("ETag:", "ETag ")));
  EXPECT_FALSE(head.begins(with("\r\nContent", "  ")));
  EXPECT_FALSE(head.begins(std::string_view{known}.substr(0, known.size() - 1)));
}

TEST(Responses, AreHeldToStatusLengthAndContent) {
  EXPECT_EQ(outcome_of("HTTP/1.1 404 Not Found\r\nContent-Length: 2\r\n\r\nno"), "wrong_status");
  EXPECT_EQ(outcome_of(ok + "Content-Length: 4\r\n\r\nhell"), "wrong_length");
  EXPECT_EQ(outcome_of(ok + "Content-Length: 0\r\n\r\n"), "wrong_length");
  EXPECT_EQ(outcome_of(chunked + "6\r\nhello!\r\n0\r\n\r\n"), "wrong_length");
  EXPECT_EQ(outcome_of(ok + "Content-Length: 5\r\n\r\nhellp"), "wrong_content");
  EXPECT_EQ(outcome_of(chunked + "5\r\nhello\r\n", true), "truncated");
}

TEST(Responses, AreRefusedWhenMalformed) {
  for (const std::string& stream : {
           std::string{"SSH-2.0\r\n\r\n"},
           std::string{"HTTP/1.1 20 OK\r\n\r\n"},
           ok + "no colon\r\n\r\n",
           ok + "Content-Length: -5\r\n\r\n",
           ok + "Content-Length: 5\r\nContent-Length: 6\r\n\r\n",
           ok + "X: " + std::string(9000, 'x') + "\r\n\r\n",
           chunked + "\r\n",
           chunked + "10000000000000000\r\n",
           chunked + "2\r\nhello",
       }) {
    EXPECT_EQ(outcome_of(stream), "malformed") << stream.substr(0, 80);
  }
}

TEST(Responses, SayWhetherTheConnectionLasts) {
  EXPECT_FALSE(parse_head(ok + "\r\n")->close);
  EXPECT_TRUE(parse_head(ok + "Connection: TE, Close\r\n\r\n")->close);
  EXPECT_TRUE(parse_head("HTTP/1.0 200 OK\r\n\r\n")->close);
  EXPECT_FALSE(parse_head("HTTP/1.0 200 OK\r\nConnection: keep-alive\r\n\r\n")->close);
}

}  // namespace
}  // namespace headway::gen::test
