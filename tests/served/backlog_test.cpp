// The access log's text, and its way into a file that may not take it.
#include "engine/http/access/backlog.hpp"

#include <fcntl.h>
#include <gmock/gmock.h>
#include <sys/resource.h>
#include <unistd.h>

#include <csignal>
#include <sstream>

#include "engine/http/access/service.hpp"
#include "tests/origin/folder.hpp"
#include "tests/served/logbook.hpp"

namespace headway::http::access {
namespace {

using namespace std::chrono_literals;
using testing::HasSubstr;

class LogLines : public testing::Test {
 protected:
  LogLines() {
    entry_.asked = Asked::in_head("GET http://b:80/a?q HTTP/1.1\r\nHost: a\r\nuser-agent:  x y \r\n\r\nReferer: body");
    entry_.client = wire::IpAddress::parse("2001:db8::1").value();
    entry_.status = 200;
    entry_.body_bytes = 5'000'000'000;
    entry_.ended = 1'000'000'000'025ms;
    entry_.figures = {.srtt = 1500us, .cwnd = Bytes{14'600}, .mss = Bytes{1460}, .congestion = "reno"};
  }

  std::string with_agent(std::string_view text, Format format) {
    entry_.asked.user_agent = text;
    return Logbook::text_of(entry_, format);
  }

  Entry entry_;
};

TEST_F(LogLines, TheCombinedFormatComesFirst) {
  EXPECT_EQ(Logbook::text_of(entry_, Format::combined),
            R"(2001:db8::1 - - [09/Sep/2001:01:46:40 +0000] "GET http://b:80/a?q HTTP/1.1" 200 5000000000 "-" "x y")"
            " rtt_us=1500 cwnd=14600 retransmissions=0 mss=1460 congestion=reno\n");
  EXPECT_THAT(with_agent("\"\\\n\x1b\x7f\xc3\xa9", Format::combined), HasSubstr(R"("\x22\x5C\x0A\x1B\x7F\xC3\xA9")"));
}

// RFC 8259 §7 has the clef, and RFC 3629 §10 the overlong NUL.
TEST_F(LogLines, JsonDecodesUtf8AndNothingThatOnlyLooksLikeIt) {
  EXPECT_THAT(with_agent("", Format::json), HasSubstr(R"("time":"2001-09-09T01:46:40.025Z")"));
  EXPECT_THAT(with_agent("", Format::json), HasSubstr(R"("host":"b")"));
  EXPECT_THAT(with_agent("\"\\\n\xc3\xa9\xf0\x9d\x84\x9e", Format::json),
              HasSubstr(R"("\"\\\u000a\u00e9\ud834\udd1e")"));
  EXPECT_THAT(with_agent("\xc0\x80\xed\xa0\x80\xf4\x90\x80\x80\xe2\x82", Format::json),
              HasSubstr(R"("\u00c0\u0080\u00ed\u00a0\u0080\u00f4\u0090\u0080\u0080\u00e2\u0082")"));
}

class LogBacklog : public LogLines {
 protected:
  void open(std::string_view name) { backlog_.direct_to(std::make_unique<File>(folder_ / name), Format::combined); }

  void add(std::size_t count) {
    for (; count > 0; --count) backlog_.add(entry_);
  }

  std::string content(std::string_view name) {
    std::ostringstream text;
    text << std::ifstream{folder_ / name}.rdbuf();
    return text.str();
  }

  // Of three lines, the disk has room for one and a half.
  void fill_the_disk() {
    open("log");
    add(3);
    rlimit usual{};
    getrlimit(RLIMIT_FSIZE, &usual);
    const rlimit tight{.rlim_cur = line_.size() * 3 / 2, .rlim_max = usual.rlim_max};
    const auto handler = std::signal(SIGXFSZ, SIG_IGN);
    setrlimit(RLIMIT_FSIZE, &tight);
    const std::error_code error = backlog_.write();
    setrlimit(RLIMIT_FSIZE, &usual);
    std::signal(SIGXFSZ, handler);
    EXPECT_EQ(error, std::errc::file_too_large);
    EXPECT_EQ(backlog_.lost(), 1U);
  }

  void expect_next_line_to_leave(std::string_view name, const std::string& text, std::uint64_t lost) {
    add(1);
    EXPECT_FALSE(backlog_.write());
    EXPECT_EQ(content(name), text);
    EXPECT_EQ(backlog_.lost(), lost);
    EXPECT_EQ(backlog_.written(), 4 - lost);
  }

  const std::string line_ = Logbook::text_of(entry_, Format::combined);
  test::Folder folder_;
  Backlog backlog_;
};

TEST_F(LogBacklog, ALineThatAFullDiskHasTornIsMended) {
  fill_the_disk();
  open("log");
  expect_next_line_to_leave("log", line_ + line_ + line_, 1);
}

TEST_F(LogBacklog, ButNotInAnotherFile) {
  fill_the_disk();
  folder_.write("other", line_);
  open("other");
  expect_next_line_to_leave("other", line_ + line_, 2);
}

TEST_F(LogBacklog, NorInOneThatHasBeenEmptied) {
  fill_the_disk();
  std::filesystem::resize_file(folder_ / "log", 0);
  expect_next_line_to_leave("log", line_, 2);
}

TEST_F(LogBacklog, APipesReaderMayFallBehindOnlySoFar) {
  ASSERT_EQ(mkfifo((folder_ / "pipe").c_str(), 0600), 0);
  EXPECT_THROW(open("pipe"), std::runtime_error);
  const int reader = ::open((folder_ / "pipe").c_str(), O_RDONLY | O_NONBLOCK);
  open("pipe");
  const std::size_t fit = (Backlog::capacity / line_.size()) + 1;
  add(fit + 7);
  EXPECT_EQ(backlog_.lost(), 7U);

  std::size_t received = 0;
  for (std::string buffer(1 << 20, ' '); !backlog_.empty();) {
    ASSERT_FALSE(backlog_.write());
    received += static_cast<std::size_t>(read(reader, buffer.data(), buffer.size()));
    ASSERT_EQ(received % line_.size(), 0U);
  }
  EXPECT_EQ(received, fit * line_.size());
  close(reader);
}

// The rings are filled before the log's thread starts, as they would be while a disk held it up.
class LogThread : public LogBacklog {
 protected:
  LogThread() {
    service_.emplace(2, Feed::Size{.memory = 1 << 20}, [](std::string_view text) { ADD_FAILURE() << text; });
  }

  void queue(std::size_t worker, Entry& entry, std::size_t count) {
    for (; count > 0; --count) ASSERT_TRUE(service_->feed(worker).ended.push(&entry));
  }
  void switch_on() { service_->direct_to(Destination{{.path = std::string{folder_ / "log"}}}); }
  std::string whole_log() {
    service_.reset();
    return content("log");
  }

  std::optional<Service> service_;
};

TEST_F(LogThread, LongLinesNeitherLoseNorHoldUpOthers) {
  const std::string target(8192, '\xff');
  Entry verbose;
  verbose.asked.target = target;
  queue(0, verbose, 300);  // of 32 KiB each
  queue(1, entry_, 1);
  switch_on();
  const std::string log = whole_log();
  EXPECT_EQ(std::ranges::count(log, '\n'), 301);
  EXPECT_LT(log.find(line_), Backlog::capacity + 40'000);
}

TEST_F(LogThread, ALogThatIsSwitchedOffFirstGetsAllThatHasEnded) {
  queue(0, entry_, 5000);
  switch_on();
  service_->direct_to(Destination{{}});
  EXPECT_EQ(whole_log().size(), 5000 * line_.size());
}

}  // namespace
}  // namespace headway::http::access
