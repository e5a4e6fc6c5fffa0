package sqlrows

import (
	"database/sql"
	"reflect"
)

// describe asks the source for the column types of s, unless they are known.
func (r *Rows) describe(s *set) {
	if s.types == nil && r.source != nil {
		s.types, _ = r.source.ColumnTypes() // fails only for closed rows, whose Next says why
	}
}

func (r *Rows) column(index int) *sql.ColumnType {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.describe(r.sets[0]); r.sets[0].types == nil {
		return new(sql.ColumnType)
	}
	return r.sets[0].types[index]
}

// ColumnTypeScanType implements driver.RowsColumnTypeScanType.
func (r *Rows) ColumnTypeScanType(index int) reflect.Type { return r.column(index).ScanType() }

// ColumnTypeDatabaseTypeName implements driver.RowsColumnTypeDatabaseTypeName.
func (r *Rows) ColumnTypeDatabaseTypeName(index int) string {
	return r.column(index).DatabaseTypeName()
}

// ColumnTypeLength implements driver.RowsColumnTypeLength.
func (r *Rows) ColumnTypeLength(index int) (length int64, ok bool) { return r.column(index).Length() }

// ColumnTypeNullable implements driver.RowsColumnTypeNullable.
func (r *Rows) ColumnTypeNullable(index int) (nullable, ok bool) { return r.column(index).Nullable() }

// ColumnTypePrecisionScale implements driver.RowsColumnTypePrecisionScale.
func (r *Rows) ColumnTypePrecisionScale(index int) (precision, scale int64, ok bool) {
	return r.column(index).DecimalSize()
}
