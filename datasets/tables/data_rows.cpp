#include "datasets/tables/data_rows.hpp"

#include <algorithm>
#include <span>

#include "kernels/error.hpp"

namespace ndprop {
namespace {

void report_skipped(const Table& table, std::span<const Table::Row> rows, bool ends_in_header,
                    const ReaderLog& log) {
  for (const Table::Row& row : rows) {
    std::string text;
    for (const std::string& cell : row.cells) text += (text.empty() ? "" : " ") + cell;
    const bool is_header = ends_in_header && &row == &rows.back();
    log.note(
        concat(table.name, ':', row.line,
               is_header ? ": read as the header: " : ": skipped, as it cannot be data: ", shortened(text)));
  }
  if (!table.comments.empty())
    log.note(concat(
        table.name, ':', table.comments[0], ": skipped as a comment",
        table.comments.size() > 1 ? concat(", as are ", table.comments.size() - 1, " more lines") : ""));
}

}  // namespace

std::string shortened(const std::string& text, std::size_t most) {
  if (text.size() <= most) return text;
  while (most > 0 && (static_cast<unsigned char>(text[most]) & 0xc0U) == 0x80)
    --most;  // not within a character
  return text.substr(0, most) + "…";
}

TableTop skip_to_data(Table& table, const RowKinds& kinds, const ReaderLog& log) {
  constexpr std::ptrdiff_t kMostTopRows = 30;
  const auto begin = table.rows.begin(), end = begin + std::min(std::ssize(table.rows), kMostTopRows);
  TableTop top;
  auto data = std::find_if(begin, end, kinds.is_header);
  top.is_certain = data != end;
  if (top.is_certain) {
    if (const auto early = std::find_if(begin, data, kinds.is_like_data); early != data)
      fail_at(table.name, early->line, "this row looks like data, but stands above the header on line ",
              data->line);
    ++data;
  } else {
    data = std::find_if(begin, end, kinds.may_be_data);
    if (data == end) data = begin;  // then the first row will be refused, with its cause
  }
  if (data != begin) top.header = data[-1];
  report_skipped(table, {begin, data}, top.is_certain, log);
  table.rows.erase(begin, data);
  return top;
}

}  // namespace ndprop
